// The parts that all steps are made of: fields of the experiment file, findings and progress.

import { h } from "./dom.js";
import { change, isBlank, isCurrent, refresh, state, valueAt, view } from "./store.js";

/** A number as people type it, with a point or a comma; or else NaN. A comma before three digits may be either. */
function numberOf(text) {
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) return NaN;
  return /^[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text)
    ? Number(text.replace(",", ".").replace("−", "-"))
    : NaN;
}

/** `save` gets the value, or null for none. `kind` is "number", "text" or "either". */
export function input({ value, save, kind = "number", label, hint, list, isNeeded }) {
  const shown = isBlank(value) ? "" : String(value ?? "");
  const type = ({ target }) => {
    if (!target.isEdited) target.began = { shown, changes: state.changesElsewhere };
    target.isEdited = true;
    target.setCustomValidity("");
  };
  const commit = async ({ target }) => {
    const typed = target.value.trim();
    const number = kind === "text" ? NaN : numberOf(typed);
    if (typed && kind === "number" && !Number.isFinite(number)) {
      const isEither = /^\d+,\d{3}$/.test(typed);
      const cure = isEither
        ? `Type ${typed.replace(",", ".")} or ${typed.replace(",", "")}.`
        : "Type a plain number, such as 12.5.";
      target.setCustomValidity(`This is not saved. ${cure}`);
      return target.reportValidity();
    }
    if (target.began && target.began.changes !== state.changesElsewhere && target.began.shown !== shown) {
      state.notice = {
        text: `${label} was changed elsewhere as you typed, so “${typed}” was not saved.`,
        isError: true,
      };
    } else {
      const text = kind === "either" ? typed.replace(/^(\d*),(?=\d)/, "$1.") : typed;
      await save(!typed ? null : Number.isFinite(number) ? number : text);
    }
    if (target.value.trim() === typed) target.isEdited = false;
    refresh();
  };
  return h("input", {
    value: shown,
    class: isBlank(value) || isNeeded ? "needed" : null,
    inputmode: kind === "number" ? "decimal" : null,
    placeholder: isBlank(value) ? "needed" : hint,
    "aria-label": label,
    autocomplete: "off",
    spellcheck: "false",
    list,
    oninput: type,
    onchange: commit,
    onblur: ({ target }) => target.value === shown && (target.isEdited = false),
  });
}

/** Points out a field that holds what could not be saved, and says whether there is none. */
export const allAreSaved = () => document.querySelector("input:invalid")?.reportValidity() ?? true;

/** `options` are values, or pairs of a value and its text. A value that is none of them is added. */
export function select({ value, options, save, label }) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  if (!pairs.some(([each]) => each === value)) pairs.unshift([value, isBlank(value) || !value ? "choose…" : value]);
  const choose = async ({ target }) => {
    target.isEdited = true;
    await save(pairs[target.selectedIndex][0]);
    target.isEdited = false;
    refresh();
  };
  return h(
    "select",
    { value: String(value ?? ""), class: isBlank(value) ? "needed" : null, "aria-label": label, onchange: choose },
    pairs.map(([each, text]) => h("option", { value: String(each ?? "") }, text)),
  );
}

export const labelled = (label, control, unit) =>
  h("label.field", h("span", label), h("span.control", control, unit && h("span.unit", unit)));

/** One key of the file. With `options` it is a choice. Emptying one that `isRequired` makes it a blank again. */
export function field(label, keys, { unit, isRequired, also = () => [], ...more } = {}) {
  const save = (value) => change([keys, value ?? (isRequired ? state.file.blank : null)], ...also(value));
  const value = valueAt(keys) ?? (isRequired ? state.file.blank : null);
  return labelled(label, (more.options ? select : input)({ value, save, label, ...more }), unit);
}

export const button = (text, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, text);
export function zoomTools(zoomIn, zoomOut, showAll) {
  const tool = (text, title, act) => button(text, act, { title, "aria-label": title });
  return h("div.tools", tool("+", "Zoom in", zoomIn), tool("−", "Zoom out", zoomOut), tool("Fit", "Show all", showAll));
}

/** The second click of a double click would meet the next row's button. */
export const once = (act) => (event) => event.detail > 1 || state.saving > 0 || act();
export const datalist = (id, values) =>
  h(
    "datalist",
    { id },
    (values ?? []).map((value) => h("option", { value })),
  );
export const lengthUnit = () => String(valueAt(["units", "length"]) ?? "mm");
export const entries = (key) => (Array.isArray(valueAt([key])) ? valueAt([key]) : []);

/** `Backticks` in a message mark the file's keys. */
export function finding({ message, code, severity = "refusal" }) {
  const text = message[0].toUpperCase() + message.slice(1);
  const parts = (/^\S*[./_[]/.test(message) ? message : text).split(/`([^`]+)`/);
  return h(
    `p.finding.${severity}`,
    { role: severity === "refusal" ? "alert" : null },
    parts.map((part, index) => (index % 2 ? h("code", part) : part)),
    code && h("span.code", ` [${code}] `),
    code === "force-sign" && signButton(),
  );
}

function signButton() {
  const forces = entries("boundaries").flatMap((each, index) =>
    Object.keys(each.measured ?? {}).map((axis) => ["boundaries", index, "measured", axis]),
  );
  return (
    forces.length === 1 &&
    button(
      "Turn its sign",
      once(() => turnSign(forces[0])),
    )
  );
}

export const turnSign = (keys) => change([keys, `-${valueAt(keys)}`.replace(/^--/, "")]);

export const findings = (list) => h("div.findings", (list ?? []).map(finding));

export function progress(job, otherwise) {
  const [title, done, total] = job.progress ?? [otherwise];
  const bar = h("progress", { key: Boolean(total), ...(total ? { value: done, max: total } : {}) });
  return h("p.progress", { role: "status" }, bar, h("span", total ? `${title}: ${done} of ${total}` : `${title}…`));
}

/** Of a view: that it is being worked out, or why it could not be. */
export function status(name, doing) {
  const job = view(name);
  return h("div.status", !isCurrent(name) ? progress(job, doing) : job.error && finding({ message: job.error }));
}

export const isFresh = (result) => result?.version === state.file.version && !result.changed.length;

/** The findings of the last fit, while that is the fit of this file. */
function findingsOfFit() {
  const result = view("result").value;
  return isFresh(result) ? result.findings : [];
}

/** Those of a look at the data, and then those that only the fit has found. */
export const withThoseOfFit = (own, isHere) => [
  ...(own ?? []),
  ...findingsOfFit().filter((each) => isHere(each) && !own?.some(({ code }) => code === each.code)),
];
