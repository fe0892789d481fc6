// Step 2: the specimen's shape on the data, its thickness, and how well each is known.

import { h } from "./dom.js";
import {
  button,
  datalist,
  entries,
  field,
  findings,
  input,
  labelled,
  lengthUnit,
  once,
  select,
  status,
  withThoseOfFit,
} from "./fields.js";
import { change, choose, gesture, isBlank, isCurrent, valueAt, view } from "./store.js";
import { cornersOf, middle, middleOf, viewer } from "./viewer.js";

const MOST_TYPED = 40; // corners that get a row
const SHAPES = [
  ["traced", "traced in the picture"],
  ["strip", "a strip"],
  ["dogbone", "a dog-bone"],
  ["drawing", "a DXF drawing"],
  ["typed", "an outline, drawn by hand"],
];
const MODELS = [
  ["plane-stress", "thin: plane stress"],
  ["plane-strain", "long: plane strain"],
  ["solid", "thick: a solid"],
];
const DOG_BONE = { length: "Parallel length", radius: "Shoulder radius", end_width: "Width of the ends" };
const TOLERANCES = [
  ["Thickness", "thickness", "0.01 mm"],
  ["Edges and holes", "outline", "0.1 mm"],
  ["Load cell", "force", "0.5 %"],
  ["Pixel size", "pixel_size", "0.2 %"],
  ["Delay", "delay", "1 ms"],
  ["Towards the camera", "out_of_plane", "1 %"],
];

export function specimen() {
  const [table, shown] = [valueAt(["specimen"]) ?? {}, view("specimen").value];
  const kind =
    ["strip", "dogbone", "drawing", "mesh"].find((key) => key in table) ??
    (table.outline === "image" ? "traced" : "typed");
  const hasPictures = "images" in entries("records")[0];
  const options = SHAPES.filter(([each]) => hasPictures || each !== "traced");
  const isUndrawn = kind === "typed" && (!table.outline || table.outline.flat().some(isBlank));
  const reshape = (each) => (each === "typed" ? gesture : choose)({ does: "choose", kind: each });
  const hasBackdrop = view("backdrop").value && isCurrent("backdrop");
  return [
    h(
      "section.stage",
      viewer(view("backdrop").value, shown),
      h("div.over", !hasBackdrop ? status("backdrop", "Reading") : status("specimen", "Finding the specimen")),
      findings(withThoseOfFit(shown?.findings, (each) => each.of_specimen)),
    ),
    h(
      "aside.panel",
      labelled("Shape", select({ value: isUndrawn ? null : kind, options, label: "Shape", save: reshape })),
      h(
        "div.row",
        field("Thickness", ["specimen", "thickness"], { unit: lengthUnit(), isRequired: kind !== "mesh" }),
        dimensions(kind, table, shown),
      ),
      h("p.aside", hint(kind, shown, hasPictures)),
      h("div", shown?.shape && holes(shown), cuts(shown?.shape && shown, kind), shown?.shape && corners(shown, kind)),
      h("details", h("summary", "Model and camera"), camera(kind, shown)),
      h(
        "details",
        h("summary", "Tolerances"),
        h(
          "p.aside",
          "Standard deviations, as a number or as in “0.5 %”. Without yours, those of an ordinary lab count.",
        ),
        h(
          "div.row",
          TOLERANCES.map(([label, key, usual]) =>
            field(label, ["tolerances", key], { kind: "either", hint: usual, label: `Tolerance: ${label}` }),
          ),
        ),
      ),
    ),
  ];
}

function dimensions(kind, table, shown) {
  const unit = lengthUnit();
  const length = (label, keys, more) => field(label, ["specimen", ...keys], { unit, isRequired: true, ...more });
  const width = (...keys) =>
    length("Width", [...keys, "width"], {
      isRequired: kind !== "traced" || !valueAt(["records", 0, "pixel_size"]),
      save: (value) => choose({ does: "width", length: value }),
    });
  const file = ["specimen", "drawing", ...(typeof table.drawing === "object" ? ["file"] : [])];
  const own = {
    traced: () => width(),
    strip: () => [width("strip"), length("Central hole, ⌀", ["strip", "hole"], { isRequired: false, hint: "none" })],
    dogbone: () => [width("dogbone"), Object.entries(DOG_BONE).map(([key, label]) => length(label, ["dogbone", key]))],
    drawing: () => [
      field("Drawing", file, { kind: "text", list: "drawings", isRequired: true }),
      datalist("drawings", view("found").value?.drawings),
    ],
  };
  return [
    h("div.contents", { key: kind }, own[kind]?.()),
    (kind === "typed" || "pixel_size" in entries("records")[0]) && pixelSize(shown),
  ];
}

/** That of pictures, or of exports that are in pixels. */
function pixelSize(shown) {
  const [first] = entries("records");
  const alike = entries("records").flatMap((entry, index) => (entry.pixel_size === first.pixel_size ? [index] : []));
  const save = (size) =>
    "images" in first
      ? choose({ does: "pixel_size", length: size })
      : change(...alike.map((index) => [["records", index, "pixel_size"], size]));
  const size = { value: first.pixel_size, save, label: "Size of a pixel", hint: shown?.pixel_size?.toPrecision(5) };
  return ("images" in first || "pixel_size" in first) && labelled(size.label, input(size), lengthUnit());
}

function hint(kind, shown, hasPictures) {
  const size = valueAt(["records", 0, "pixel_size"]);
  if (isBlank(size)) return "The data are in pixels, so give the size of one.";
  if (kind === "traced") {
    const role = size ? "The size of a pixel is given, and the width only checks it." : "It gives the size of a pixel.";
    return `The width is the least one between the cuts, from edge to edge. ${role}`;
  }
  if (kind === "typed") {
    return `Drag the corners to the specimen's true edges.${hasPictures ? "" : " The points stop short of those, so go by its measured width."}`;
  }
  const notes = shown?.notes?.map((note) => `${note[0].toUpperCase()}${note.slice(1)}.`).join(" ");
  return kind === "mesh" ? "A mesh is used as it is." : notes || "Give its dimensions, and it is placed on the data.";
}

/** Fields for the numbers that `placeIn` takes from the specimen. By a gesture's turn, the others may have changed. */
function coordinates(name, shown, placeIn, does) {
  const save = (axis) => (value) => value !== null && gesture((now) => does(placeIn(now).with(axis, value)));
  const label = (axis) => `${["x", "y", "Radius"][axis]} of ${name}`;
  return placeIn(shown).map((value, axis) =>
    input({ value: Number(value.toPrecision(5)), label: label(axis), save: save(axis) }),
  );
}

const heads = (...names) =>
  h(
    "div.line.aside",
    h("span"),
    names.map((name) => h("span", name)),
  );
const cross = (title, act) => button("×", once(act), { title, "aria-label": title, class: "small" });

function holes(shown) {
  const row = (_, index) =>
    h(
      "div.line",
      h("span", index + 1),
      coordinates(
        `hole ${index + 1}`,
        shown,
        (now) => now.holes[index],
        ([x, y, radius]) => ({ does: "move hole", index, to: [x, y], radius }),
      ),
      cross(`Remove hole ${index + 1}`, () => gesture({ does: "remove hole", index })),
    );
  return h(
    "section",
    h(
      "h3",
      "Holes",
      button("Add a hole", () => gesture({ does: "add hole", to: middle() })),
    ),
    h("div", shown.holes.length > 0 && [heads("x", "y", "radius"), shown.holes.map(row)]),
  );
}

function cuts(shown, kind) {
  const row = (cut, index) =>
    cut.is_cut &&
    cut.segments.length > 0 &&
    h(
      "div.line.named",
      h(`span.cut${index % 2}`, cut.name),
      coordinates(
        `cut ${cut.name}`,
        shown,
        (now) => middleOf(now.cuts[index]),
        (to) => ({ does: "move cut", index, to }),
      ),
    );
  const canFree = !["typed", "mesh"].includes(kind) && entries("boundaries").some((each) => each.where || each.through);
  return (
    (shown || canFree) &&
    h(
      "section",
      h("h3", "Cuts", canFree && button("Place automatically", () => choose({ does: "free cuts" }))),
      h("p.aside", "The force passes through them. Keep them clear of the grips, where the specimen is in view."),
      h("div", shown?.cuts.map(row)),
    )
  );
}

function corners(shown, kind) {
  const all = cornersOf(shown.shape);
  const row = ({ index }, number) =>
    h(
      "div.line",
      h("span", number + 1),
      coordinates(
        `corner ${number + 1}`,
        shown,
        (now) => now.shape.outline[index],
        (to) => ({ does: "move corner", index, to }),
      ),
      cross(`Remove corner ${number + 1}`, () => gesture({ does: "remove corner", index })),
    );
  return h(
    "details",
    { open: kind === "typed" },
    h("summary", "Corners"),
    kind !== "typed" && h("p.aside", "To move one makes this an outline drawn by hand."),
    h(
      "div",
      all.length > MOST_TYPED
        ? h("p.aside", `There are ${all.length}; type them in an editor.`)
        : [heads("x", "y"), all.map(row)],
    ),
    button("Add a corner", () => gesture({ does: "add corner", to: middle() }), {
      title: "On the side nearest to the middle of the view",
    }),
  );
}

function camera(kind, shown) {
  return h(
    "div.row",
    kind !== "typed" && !("pixel_size" in entries("records")[0]) && pixelSize(shown),
    field("Model", ["specimen", "model"], { options: MODELS }),
    field("Camera", ["camera", "kind"], {
      options: [[null, "as the data suggest"], "single", "stereo", "telecentric"],
    }),
    field("Its distance", ["camera", "distance"], { unit: lengthUnit() }),
  );
}
