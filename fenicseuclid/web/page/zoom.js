// Turns the wheel, dragging and pinching on an element into zooming and panning.

/** `zoom(factor, x, y)` and `pan(dx, dy)` get the element's pixels. `takesWheel` may leave the wheel to the page. */
export function zoomable(element, { zoom, pan, reset, takesWheel = () => true }) {
  const pointers = new Map();
  element.addEventListener(
    "wheel",
    (event) => {
      if (!takesWheel(event)) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      zoom(Math.exp(-Math.max(-200, Math.min(pixels, 200)) / 400), ...placeIn(element, event));
    },
    { passive: false },
  );
  element.addEventListener("pointerdown", (event) => {
    if (event.button > 1 || event.target.closest("button")) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeIn(element, event));
  });
  element.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), placeIn(element, event)];
    if (!before) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    other ? zoom(apart(now) / apart(before), ...other) : pan(now[0] - before[0], now[1] - before[1]);
    pointers.set(event.pointerId, now);
  });
  for (const name of ["pointerup", "pointercancel"])
    element.addEventListener(name, (event) => pointers.delete(event.pointerId));
  element.addEventListener("dblclick", (event) => event.target.closest("button, .handle") || reset());
}

export function placeIn(element, { clientX, clientY }) {
  const { left, top } = element.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

/** Follows a pointer that went down on a handle. `move` and `drop` get its shift in pixels; a mere click is no drop. */
export function drag(event, move, drop) {
  event.stopPropagation();
  event.preventDefault();
  const listening = new AbortController();
  const shift = ({ clientX, clientY }) => [clientX - event.clientX, clientY - event.clientY];
  const end = (last) => {
    listening.abort();
    drop(last.type === "pointerup" && Math.hypot(...shift(last)) > 2 ? shift(last) : null);
  };
  addEventListener("pointermove", (next) => move(shift(next)), listening);
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, end, listening);
}

/** Calls `draw` before the next frame, however often it is asked for. */
export function onNextFrame(draw) {
  let isAsked = false;
  return () => {
    if (!isAsked) requestAnimationFrame(() => ((isAsked = false), draw()));
    isAsked = true;
  };
}

/** About `count` round numbers between two. */
export function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.ceil(low / step);
  const values = Array.from(
    { length: Math.min(Math.floor(high / step) - first + 1, 50) || 0 },
    (_, index) => (first + index) * step,
  );
  return values.map((value) => [value, String(Number(value.toPrecision(14)))]);
}
