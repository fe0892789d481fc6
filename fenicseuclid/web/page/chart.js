// A plot that zooms along x, with a series on each y axis, and a window whose ends can be dragged.

import { h, patch } from "./dom.js";
import { zoomTools } from "./fields.js";
import { drag, onNextFrame, ticks, zoomable } from "./zoom.js";

const [LEFT, TOP, BOTTOM] = [66, 10, 40]; // margins, in pixels

export class Chart {
  constructor() {
    this.element = Object.assign(document.createElement("div"), { className: "chart", tabIndex: 0 });
    this.range = null; // of x, once zoomed
    this.redraw = onNextFrame(() => this.draw());
    zoomable(this.element, {
      zoom: (factor, x) => this.zoom(factor, x),
      pan: (dx) => this.range && this.setRange(this.range.map((end) => end - dx / this.scale)),
      reset: () => this.setRange(null),
      // Otherwise a page of plots could not be scrolled.
      takesWheel: (event) => event.ctrlKey || document.activeElement === this.element,
    });
    new ResizeObserver(this.redraw).observe(this.element);
  }

  /** Each of `series` has x, y, a label, a style, and is drawn `as` a line, dots or sweeps. `log` is as in "xy". */
  show({ series, abscissa, log = "", window, setWindow }) {
    Object.assign(this, { series, abscissa, log, setWindow });
    if (!this.isHeld) this.window = window;
    this.redraw();
    return this.element;
  }

  setRange(range) {
    this.range = range;
    this.redraw();
  }

  zoom(factor, x = this.element.clientWidth / 2) {
    const [low, high] = this.shown;
    const fixed = low + (x - LEFT) / this.scale;
    const range = [fixed + (low - fixed) / factor, fixed + (high - fixed) / factor];
    if (range[1] - range[0] > 1e-12 * Math.abs(fixed))
      this.setRange(range[1] - range[0] < this.all[1] - this.all[0] ? range : null);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width) return;
    const [ofX, ofY] = ["x", "y"].map((axis) => (this.log.includes(axis) ? Math.log10 : (value) => value));
    const sides = [false, true].map((isRight) => this.series.filter((each) => Boolean(each.isRight) === isRight));
    const right = width - (sides[1].length ? LEFT : 12);
    this.all = padded(this.series.flatMap(({ x }) => x).map(ofX), 0.02);
    const [low, high] = (this.shown = this.range ?? this.all);
    this.scale = (right - LEFT) / (high - low);
    const toX = (x) => LEFT + this.scale * (ofX(x) - low);

    const side = (series, index) => {
      const isInView = (x, row) => ofX(x[row + 1] ?? x[row]) >= low && ofX(x[row - 1] ?? x[row]) <= high;
      const rows = series.map(({ x }) => [...x.keys()].filter((row) => isInView(x, row)));
      const [bottom, top] = padded(
        series.flatMap(({ y }, each) => rows[each].map((row) => ofY(y[row]))),
        0.06,
      );
      const toY = (y) => height - BOTTOM - ((height - BOTTOM - TOP) * (y - bottom)) / (top - bottom);
      const [x, anchor, edge] = index ? [right + 6, "start", width - 4] : [LEFT - 6, "end", 12];
      const marks = labels(bottom, top, height / 55, this.log.includes("y"));
      return [
        h("g", !index && marks.map(([y]) => h("line.grid", { x1: LEFT, x2: right, y1: toY(y), y2: toY(y) }))),
        h(
          "g",
          { class: sides[1].length ? series[0].style : null },
          marks.map(([y, text]) => h("text", { x, y: toY(y) + 4, "text-anchor": anchor }, text)),
          h(
            "text",
            { transform: `translate(${edge} ${(height - BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle" },
            series[0].label,
          ),
        ),
        h(
          "svg",
          { x: LEFT, width: right - LEFT, height, viewBox: `${LEFT} 0 ${right - LEFT} ${height}` },
          series.map((each, number) => {
            const places = rows[number].map((row) => [toX(each.x[row]), toY(ofY(each.y[row]))]);
            const draw = { line, dots, sweeps }[each.as];
            return h(`path.series.${each.style}.${each.as}`, { d: draw(places) });
          }),
        ),
      ];
    };
    patch(this.element, [
      h(
        "svg",
        { width, height },
        h(
          "g",
          labels(low, high, width / (40 + 9 * ticks(low, high, 5)[0]?.[1].length), this.log.includes("x")).map(
            ([x, text]) => {
              const at = LEFT + this.scale * (x - low);
              return [
                h("line.grid", { x1: at, x2: at, y1: TOP, y2: height - BOTTOM }),
                h("text", { x: at, y: height - BOTTOM + 15, "text-anchor": "middle" }, text),
              ];
            },
          ),
        ),
        h("text", { x: (LEFT + right) / 2, y: height - 5, "text-anchor": "middle" }, this.abscissa),
        sides.map((series, index) => h("g", series.length > 0 && side(series, index))),
        this.window && this.windowParts(toX, right, height - BOTTOM),
      ),
      zoomTools(
        () => this.zoom(2),
        () => this.zoom(0.5),
        () => this.setRange(null),
      ),
    ]);
  }

  windowParts(toX, right, bottom) {
    const [start, end] = this.window.map((time) => Math.max(LEFT, Math.min(toX(time), right)));
    const edge = (x, index) => {
      const grab = (event) => {
        const [before, from] = [this.window, this.shown[0] + (x - LEFT) / this.scale];
        const decimals = Math.max(0, Math.min(Math.ceil(Math.log10(this.scale)), 12)); // of one pixel
        const moved = ([dx]) =>
          before.with(index, Number((from + dx / this.scale).toFixed(decimals))).sort((a, b) => a - b);
        const drop = async (shift) => {
          this.window = shift ? moved(shift) : before;
          if (shift) await this.setWindow(this.window);
          this.isHeld = false;
        };
        drag(event, (shift) => ((this.window = moved(shift)), (this.isHeld = true), this.redraw()), drop);
      };
      const title = `${index ? "End" : "Start"} of the window`;
      return h(
        "g.handle.edge",
        { transform: `translate(${x} 0)`, "aria-label": title, onpointerdown: grab },
        h("title", title),
        h("rect.reach", { x: -11, y: TOP, width: 22, height: bottom - TOP }),
        h("line", { y1: TOP, y2: bottom }),
        h("rect.grip", { x: -5, y: (TOP + bottom) / 2 - 14, width: 10, height: 28, rx: 3 }),
      );
    };
    const shade = (from, to) =>
      h("rect.shade", { x: from, y: TOP, width: Math.max(to - from, 0), height: bottom - TOP });
    return h("g", shade(LEFT, start), shade(end, right), [start, end].map(edge));
  }
}

function padded(values, share) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  const margin = share * (high - low || Math.abs(high) || 1);
  return low > high ? [0, 1] : [low - margin, high + margin];
}

/** On a logarithmic axis, whole decades if it has two. */
function labels(low, high, count, isLog) {
  if (!isLog) return ticks(low, high, count);
  if (high - low < 2) return ticks(10 ** low, 10 ** high, count).map(([value, text]) => [Math.log10(value), text]);
  const decades = ticks(low, high, Math.min(count, high - low)).filter(([power]) => Number.isInteger(power));
  return decades.map(([power]) => [power, Math.abs(power) < 4 ? String(Number(`1e${power}`)) : `1e${power}`]);
}

/** Of the samples in one column of pixels, only the least and the largest are drawn. */
function line(places) {
  const kept = [];
  for (let first = 0, last = 0; first < places.length; first = last) {
    let [least, most] = [first, first];
    for (; last < places.length && (last === first || places[last][0] < places[first][0] + 1); last++) {
      if (places[last][1] < places[least][1]) least = last;
      if (places[last][1] > places[most][1]) most = last;
    }
    kept.push(...[...new Set([least, most].sort((a, b) => a - b))].map((row) => places[row]));
  }
  return kept.map(([x, y], index) => `${index ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
}

const dots = (places) => places.map(([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}h0`).join("");

/** Each starts where x turns back. */
function sweeps(places) {
  const steps = places.map(([x], index) => Math.sign(x - (places[index - 1]?.[0] ?? x)));
  const usual = Math.sign(steps.reduce((sum, step) => sum + step, 0)) || 1;
  return places.map(([x, y], index) => `${steps[index] === usual ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
}
