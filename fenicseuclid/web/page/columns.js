// A file's layout, columns and units, on the first step.

import { h } from "./dom.js";
import { entries, input, lengthUnit, select } from "./fields.js";
import { change, refresh, valueAt } from "./store.js";

export const LENGTHS = ["mm", "m", "cm", "µm", "in"];
export const FORCES = ["N", "kN", "mN", "lbf", "kgf"];
export const TIMES = ["s", "ms", "min", "h"];
const ROLES = { frame_time: "time", file: "file name", tan_delta: "tan δ" };
const WHAT = { frames: "Exports", forces: "Load log", times: "Frames' times", file: "Curve" };

let changesAll = true;

export function spreading() {
  const toggle = () => ((changesAll = !changesAll), refresh());
  const box = h("input", { type: "checkbox", checked: changesAll, onchange: toggle });
  return h("label.check", box, "Change layouts, columns, units and scales in all records that have the same");
}

/** The same change in this entry, or in all records that have the key `like`, and the same value so far. */
export function spread(key, index, like, keys, value) {
  const before = (each) => valueAt([key, each, ...keys]);
  const all = entries(key).flatMap((entry, each) => (like in entry && before(each) === before(index) ? [each] : []));
  return (key === "records" && changesAll ? all : [index]).map((each) => [[key, each, ...keys], value]);
}

/** A file's layout, and for each role its column and that one's unit. */
export function columns(file, key, entry, index) {
  const set = (keys, value) => change(...spread(key, index, file.key, keys, value));
  const row = ([role, name]) => {
    const column = file.columns.find((each) => each.name === name);
    const isForce = role.startsWith("force ");
    const label = isForce ? "force" : (ROLES[role] ?? role);
    const keys = role === "stroke" ? ["stroke"] : ["columns", role];
    const given = valueAt([key, index, ...keys]);
    const options = [
      [null, name && !given ? column.label : role === "stroke" ? "none" : "as found"],
      ...file.columns.map((each) => [each.name, each.label]),
    ];
    const chosen = isForce
      ? h("b", column?.label ?? "not found")
      : select({
          value: given && name ? name : (given ?? null),
          options,
          label: `Column of ${label} in ${file.name}`,
          save: (value) => set(keys, value),
        });
    const unit = key === "records" && column && unitOf(role, column, file, entry, set);
    return h("div.role", h("span", label), chosen, unit, isForce && column && calibration(column, entry, set));
  };
  const layouts = [[null, `${file.layout}, as found`], ...file.layouts];
  const layout =
    file.key === "frames"
      ? select({
          value: entry.layout ?? null,
          options: entry.layout ? [[null, "as found"], ...file.layouts] : layouts,
          label: "Layout",
          save: (value) => set(["layout"], value),
        })
      : file.layout;
  return h(
    "div.file",
    h("h3", `${WHAT[file.key]}: `, h("span.name", file.name), h("span.aside", " read as "), layout),
    h("div.roles", Object.entries(file.roles).map(row)),
  );
}

function unitOf(role, column, file, entry, set) {
  const [units, usual] = role.startsWith("force ")
    ? [FORCES, valueAt(["units", "force"])]
    : role.endsWith("time")
      ? [TIMES, "s"]
      : /^u?[xyz]$/.test(role)
        ? [[...LENGTHS, "px"], entry.pixel_size && file.layout === "plain" ? "px" : (file.unit ?? lengthUnit())]
        : [];
  if (!units) return null;
  const name =
    Object.keys(entry.units ?? {}).find(
      (each) => column.label.startsWith(each) && [" ", "[", "(", undefined].includes(column.label[each.length]),
    ) ?? column.name;
  const options = [[null, column.unit ?? `${usual}, by default`], ...units];
  return select({
    value: entry.units?.[name] ?? null,
    options,
    label: `Unit of ${column.label}`,
    save: (value) => set(["units", name], value),
  });
}

function calibration(column, entry, set) {
  const [name, value] = Object.entries(entry.calibration ?? {})[0] ?? [column.name, null];
  return input({
    value,
    kind: "either",
    label: "Calibration",
    hint: "if raw: 100 N/V",
    save: (text) => set(["calibration", name], text),
  });
}
