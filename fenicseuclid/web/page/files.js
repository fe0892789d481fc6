// Step 1: what was found, and how each file is read.

import { FORCES, LENGTHS, TIMES, columns, spread, spreading } from "./columns.js";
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
  turnSign,
} from "./fields.js";
import { change, choose, isBlank, state, valueAt, view } from "./store.js";

const LOADINGS = [
  ["from-rest", "any history from rest"],
  ["cyclic", "a steady sine"],
  ["static", "one load, held"],
];

const sourceOf = (entry) => String(entry.frames ?? entry.images ?? entry.displacements ?? entry.file);
const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function files() {
  const [records, curves, read] = [entries("records"), entries("curves"), view("files").value];
  const counts = [records.length && plural(records.length, "record"), curves.length && plural(curves.length, "curve")];
  return [
    h("h2", counts.filter(Boolean).join(" and ") || "Nothing to fit"),
    h("p.aside", "Check how the files are read. What only you can know is marked as needed."),
    status("files", "Reading the files"),
    h(
      "section.card.row",
      records.length > 0 && setup(read),
      (!records.length || valueAt(["assume"])) && assumption(),
      temperature(records, curves),
    ),
    records.length > 1 && spreading(),
    h(
      "div",
      records.map((entry, index) => card("records", entry, index, read?.records[index])),
    ),
    h(
      "div",
      curves.map((entry, index) => card("curves", entry, index, read?.curves[index])),
    ),
    unused(),
    datalist("logs", view("found").value?.logs),
  ];
}

function setup(read) {
  const file = read?.records[0]?.files.find(({ roles }) => "force 0" in roles);
  const force = ({ keys, boundary }, _, all) => {
    const written = String(valueAt(keys));
    const [sign, name] = [written.startsWith("-") ? "-" : "", written.replace(/^-/, "")];
    const label = all.length > 1 ? `Force on ${boundary}, along ${keys[3]}` : "Force";
    const value = file?.roles[`force ${read.channels.indexOf(name.trim())}`] ?? name;
    const save = (column) => change([keys, column ? sign + column : state.file.blank]);
    const options = file?.columns.map((column) => [column.name, column.label]);
    const turned = h("input", {
      type: "checkbox",
      checked: Boolean(sign),
      disabled: isBlank(name),
      onchange: () => turnSign(keys),
    });
    return [
      labelled(label, options ? select({ value, options, save, label }) : input({ value, save, label, kind: "text" })),
      h("label.check", turned, "Turn its sign"),
    ];
  };
  return [
    h("div.row", (read?.forces ?? []).map(force)),
    field("Lengths in", ["units", "length"], { options: LENGTHS }),
    field("Forces in", ["units", "force"], { options: FORCES }),
    h(
      "p.aside.wide",
      "These units hold for all that you type, and for each column that names none. Changing one converts nothing.",
    ),
  ];
}

function assumption() {
  const other = (key) => (value) => (value === null ? [] : [[["assume", key], null]]);
  return [
    field("Poisson's ratio", ["assume", "poisson"], { also: other("bulk") }),
    field("Or a bulk modulus", ["assume", "bulk"], { also: other("poisson"), unit: valueAt(["units"]) ? null : "MPa" }),
    h(
      "p.aside.wide",
      "Curves of one modulus need one of these: about 0.35 for a glassy polymer, or about 2000 MPa for a rubber or a melt.",
    ),
  ];
}

function temperature(records, curves) {
  const isOfUse = curves.length > 0 || records.some((entry) => entry.temperature !== undefined);
  return isOfUse && field("State the law at", ["temperature", "reference"], { unit: "°C", hint: "found" });
}

function card(key, entry, index, read) {
  const faults = read?.findings ?? [];
  const isWanting = state.file.blanks.some((keys) => keys[0] === key && keys[1] === index) || faults.length > 0;
  const notes = read?.notes ?? [];
  const main = notes.find((note) => /^\d/.test(note)) ?? notes[0]; // such as "25 pictures of …"
  const remove = button(
    "Leave out",
    once(() => change([[key, index], null])),
  );
  return h(
    "details.card",
    { key: entries(key).length, open: (index === 0 && (key === "records" || !entries("records").length)) || isWanting },
    h("summary", h("b", sourceOf(entry)), h("span.aside", main), isWanting && h("span.badge", "!")),
    findings(faults),
    h("div.row", key === "records" ? recordFields(entry, index, read) : curveFields(index), h("span.end", remove)),
    h(
      "div",
      (read?.files ?? []).map((file) => columns(file, key, entry, index)),
    ),
    h(
      "ul.notes",
      notes.filter((note) => note !== main).map((note) => h("li", note)),
    ),
  );
}

function recordFields(entry, index, read) {
  const at = (key) => ["records", index, key];
  const text = (label, key, more) => field(label, at(key), { kind: "text", ...more });
  const instead = (key) => (value) => (value === null ? [] : [[at(key), null]]);
  const heat = field("Temperature", at("temperature"), { unit: "°C" });
  if (entry.loading === "harmonic") return [text("Amplitudes", "displacements"), text("Forces", "forces"), heat];
  const source = "images" in entry ? "images" : "frames";
  const frames = read?.files.find(({ key }) => key === "frames");
  const inPixels = frames?.is_in_pixels || frames?.layout === "plain" || "pixel_size" in entry;
  const shared = (key, like) => (value) => spread("records", index, like, [key], value);
  const load = (loading) => choose({ does: "load", index, loading });
  const common = [
    labelled("Loading", select({ value: entry.loading, options: LOADINGS, label: "Loading", save: load })),
    text(source === "images" ? "Pictures" : "Exports", source, { isRequired: true }),
    (source === "images" || "reference" in entry || frames?.roles.id) &&
      text("Unloaded state", "reference", { hint: "the first" }),
    source === "frames" &&
      inPixels &&
      field("Pixel size", at("pixel_size"), {
        unit: lengthUnit(),
        hint: "if in pixels",
        also: shared("pixel_size", "frames"),
      }),
  ];
  if (entry.loading === "static") {
    const unit = valueAt(["units", "force"]);
    return [
      common,
      Object.keys(entry.forces ?? {}).map((name) =>
        field(`Force ${name}`, [...at("forces"), name], { unit, isRequired: true }),
      ),
      heat,
    ];
  }
  return [
    common,
    text("Load log", "forces", { list: "logs", hint: "in the frames" }),
    text("Frames' times", "times", { list: "logs", hint: "in the files", also: instead("rate") }),
    field("Or their rate", at("rate"), { unit: "/s", also: instead("times") }),
    heat,
  ];
}

function curveFields(index) {
  const at = (key) => ["curves", index, key];
  const unit = (label, key, units) => field(label, at(key), { options: [[null, "as in the file"], ...units] });
  return [
    field("File", at("file"), { kind: "text", isRequired: true }),
    field("Modulus", at("modulus"), {
      options: [
        ["E", "E, tension"],
        ["G", "G, shear"],
        ["K", "K, bulk"],
      ],
    }),
    unit("Modulus in", "modulus_unit", ["Pa", "kPa", "MPa", "GPa", "psi"]),
    unit("Frequency in", "frequency_unit", ["Hz", "rad/s"]),
    unit("Time in", "time_unit", TIMES),
    field("Temperature", at("temperature"), { unit: "°C", hint: "as in the file" }),
    entries("records").length > 0 &&
      field("Its scale is", at("fit_scale"), {
        options: [
          [null, "as measured"],
          [true, "fitted"],
        ],
      }),
  ];
}

/** What the folder holds beside the entries of the file. */
function unused() {
  const found = view("found").value;
  const offers = ["records", "curves"].flatMap((key) =>
    (found?.content[key] ?? [])
      .filter((entry) => !entries(key).some((each) => sourceOf(each) === sourceOf(entry)))
      .map((entry) =>
        h(
          "li",
          h("b", sourceOf(entry)),
          button(
            "Add",
            once(() => add(key, entry, found.content)),
          ),
        ),
      ),
  );
  const passed = (found?.passed_over ?? []).map(([name, reason]) => h("li", h("b", name), h("span.aside", reason)));
  return (
    offers.length + passed.length > 0 && h("section.unused", h("h3", "Also in the folder"), h("ul", offers, passed))
  );
}

/** A first record brings along the set-up that was drafted for it. */
function add(key, entry, drafted) {
  const lacking = key === "records" ? ["units", "specimen", "boundaries"].filter((name) => !valueAt([name])) : [];
  change(...lacking.map((name) => [[name], drafted[name]]), [[key, entries(key).length], entry]);
}
