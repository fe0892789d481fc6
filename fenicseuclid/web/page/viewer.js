// The specimen on its picture or its points, with zoom, pan and handles.

import { backdropOf } from "./backdrop.js";
import { h, patch, short } from "./dom.js";
import { lengthUnit, zoomTools } from "./fields.js";
import { gesture, isBlank, isCurrent, state, valueAt } from "./store.js";
import { drag, onNextFrame, placeIn, ticks, zoomable } from "./zoom.js";

const MOST_HANDLES = 60; // of corners; more would hide the outline

const element = Object.assign(document.createElement("div"), { className: "viewer" });
const canvas = document.createElement("canvas");
const camera = { scale: 0, x: 0, y: 0, isMoved: false }; // a place p of the backdrop is drawn at scale · p + (x, y)
let [source, backdrop, shown, held, pointer, painted] = [null, null, {}, null, null, ""];

const isPicture = () => source?.kind === "picture";
const unit = () => (isPicture() && shown.pixel_size) || 1; // lengths in one of the backdrop's
const sense = () => (isPicture() ? 1 : -1); // rows run down, and y runs up
const toScreen = ([x, y]) => [camera.x + (camera.scale * x) / unit(), camera.y + (sense() * camera.scale * y) / unit()];
const toData = ([x, y]) => [
  ((x - camera.x) / camera.scale) * unit(),
  ((y - camera.y) / camera.scale) * sense() * unit(),
];
const redraw = onNextFrame(draw);

export const middle = () => toData([element.clientWidth / 2, element.clientHeight / 2]);

/** `value` is the backdrop's view, and `specimen` the specimen's. */
export function viewer(value, specimen) {
  if (value !== source) {
    const before = String(backdrop?.extent);
    [source, backdrop, painted] = [value, value?.kind ? backdropOf(value) : null, ""];
    camera.isMoved &&= before === String(backdrop?.extent);
  }
  shown = specimen ?? {};
  if (held?.isDropped && !state.saving && isCurrent("specimen")) held = null;
  redraw();
  return element;
}

function fit() {
  const [[left, low], [right, high]] = backdrop.extent;
  const places = [[left, low], [right, high], ...(isPicture() ? [] : (shown.lines ?? []).flat())];
  const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]).sort((a, b) => a - b));
  const [width, height, margin] = [element.clientWidth, element.clientHeight, isPicture() ? 0.98 : 0.86];
  camera.scale = margin * Math.min(width / (xs.at(-1) - xs[0]), height / (ys.at(-1) - ys[0]));
  camera.x = width / 2 - (camera.scale * (xs[0] + xs.at(-1))) / 2;
  camera.y = height / 2 - (sense() * camera.scale * (ys[0] + ys.at(-1))) / 2;
}

function zoom(factor, x = element.clientWidth / 2, y = element.clientHeight / 2) {
  Object.assign(camera, {
    scale: camera.scale * factor,
    x: x + factor * (camera.x - x),
    y: y + factor * (camera.y - y),
    isMoved: true,
  });
  redraw();
}

function pan(dx, dy) {
  Object.assign(camera, { x: camera.x + dx, y: camera.y + dy, isMoved: true });
  redraw();
}

function reset() {
  camera.isMoved = false;
  redraw();
}

function draw() {
  if (!backdrop || !element.isConnected) return patch(element, []);
  if (!camera.isMoved && !held) fit();
  const [ratio, width, height] = [devicePixelRatio, element.clientWidth, element.clientHeight];
  const wanted = [camera.scale, camera.x, camera.y, width, height, ratio].join();
  if (painted !== wanted && width && height) {
    Object.assign(canvas, { width: Math.round(ratio * width), height: Math.round(ratio * height) });
    backdrop.paint(
      canvas.getContext("2d"),
      [ratio * camera.scale, ratio * camera.scale * sense()],
      ratio * camera.x,
      ratio * camera.y,
    );
    painted = wanted;
  }
  element.classList.toggle("on-picture", isPicture());
  const length = (isPicture() ? !shown.pixel_size : isBlank(valueAt(["records", 0, "pixel_size"])))
    ? "px"
    : lengthUnit();
  patch(element, [
    canvas,
    h("svg", { width, height }, rulers(width, height), outline(), handles()),
    zoomTools(
      () => zoom(1.6),
      () => zoom(1 / 1.6),
      reset,
    ),
    h(
      "div.readout",
      pointer ? `x ${short(toData(pointer)[0], 5)}, y ${short(toData(pointer)[1], 5)} ${length}` : length,
    ),
  ]);
}

function rulers(width, height) {
  const [[left, top], [right, bottom]] = [toData([0, 0]), toData([width, height])];
  return h(
    "g.rulers",
    ticks(left, right, width / 90).map(([x, text]) =>
      h("text", { x: toScreen([x, 0])[0], y: height - 6, "text-anchor": "middle" }, text),
    ),
    ticks(Math.min(top, bottom), Math.max(top, bottom), height / 70).map(([y, text]) =>
      h("text", { x: 5, y: toScreen([0, y])[1] + 4 }, text),
    ),
  );
}

const path = (lines) =>
  lines.map((line) => `M${line.map((place) => toScreen(place).map((each) => each.toFixed(1))).join("L")}`).join("");

function outline() {
  const rim = path(shown.lines ?? []);
  return h(
    "g",
    { class: isCurrent("specimen") ? null : "stale" },
    h("path.halo", { d: rim }),
    h("path.rim", { d: rim }),
    h("path.unsure", { d: path((shown.unsure ?? []).map((place) => [place, place])) }),
    (shown.cuts ?? []).map(({ segments }, index) => h(`path.cut.cut${index % 2}`, { d: path(segments) })),
  );
}

/** Each has a place, a gesture for where it is dropped, and a preview of that. */
function handles() {
  if (!shown.shape) return null;
  const corners = cornersOf(shown.shape);
  const circle = (centre, radius) =>
    h("circle.preview", { cx: toScreen(centre)[0], cy: toScreen(centre)[1], r: (camera.scale * radius) / unit() });
  const all = [
    ...(corners.length > MOST_HANDLES ? [] : corners).map(({ at, index }, number) => ({
      at,
      kind: "corner",
      title: `Corner ${number + 1}`,
      does: (to) => ({ does: "move corner", index, to }),
      preview: (to) =>
        h("path.preview", { d: path([[corners.at(number - 1).at, to, corners[(number + 1) % corners.length].at]]) }),
    })),
    ...shown.cuts.map(cutHandle).filter(Boolean),
    ...shown.holes.flatMap(([x, y, radius], index) => [
      {
        at: [x, y],
        kind: "centre",
        title: `Hole ${index + 1}`,
        does: (to) => ({ does: "move hole", index, to }),
        preview: (to) => circle(to, radius),
      },
      {
        at: [x + radius, y],
        kind: "radius",
        title: `Radius of hole ${index + 1}`,
        does: (to) => (now) => ({
          does: "move hole",
          index,
          to: now.holes[index].slice(0, 2),
          radius: Math.hypot(to[0] - x, to[1] - y),
        }),
        preview: (to) => circle([x, y], Math.hypot(to[0] - x, to[1] - y)),
      },
    ]),
  ];
  return h("g", held?.preview(held.to), all.map(handle));
}

/** Each with its index among the items of the outline, bends included. */
export const cornersOf = ({ outline }) =>
  outline.map((at, index) => ({ at, index })).filter(({ at }) => Array.isArray(at));

export function middleOf({ segments }) {
  const ends = segments.flat();
  return [0, 1].map(
    (axis) => (Math.min(...ends.map((end) => end[axis])) + Math.max(...ends.map((end) => end[axis]))) / 2,
  );
}

function cutHandle(cut, index) {
  if (!cut.is_cut || !cut.segments.length) return null;
  const at = middleOf(cut);
  const shifted = (to) => cut.segments.map((ends) => ends.map(([x, y]) => [x + to[0] - at[0], y + to[1] - at[1]]));
  return {
    at,
    kind: `cut${index % 2}`,
    title: `Cut ${cut.name}`,
    label: cut.name,
    does: (to) => ({ does: "move cut", index, to }),
    preview: (to) => h("path.preview", { d: path(shifted(to)) }),
  };
}

function handle({ at, kind, title, label, does, preview }) {
  const [x, y] = toScreen(held?.title === title ? held.to : at);
  const shifted = ([dx, dy]) => toData([toScreen(at)[0] + dx, toScreen(at)[1] + dy]);
  const move = (shift) => ((held = { title, preview, to: shifted(shift) }), redraw());
  const drop = (shift) => {
    held = shift && { title, preview, to: shifted(shift), isDropped: true };
    shift ? gesture(does(held.to)) : redraw();
  };
  const grab = (event) => ((camera.isMoved = true), drag(event, move, drop));
  return h(
    `g.handle.${kind}`,
    { transform: `translate(${x} ${y})`, "aria-label": title, onpointerdown: grab },
    h("title", title),
    h("circle.reach", { r: 13 }),
    label
      ? h("rect.grip", { x: -6, y: -6, width: 12, height: 12 })
      : h("circle.grip", { r: kind === "radius" ? 4 : 5.5 }),
    label && h("text", { x: 11, y: -9 }, label),
  );
}

zoomable(element, { zoom, pan, reset });
element.addEventListener("pointermove", (event) => ((pointer = placeIn(element, event)), redraw()));
element.addEventListener("pointerleave", () => ((pointer = null), redraw()));
new ResizeObserver(redraw).observe(element);
