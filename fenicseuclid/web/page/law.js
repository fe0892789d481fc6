// Step 4: the fit, its cards and its report.

import { h } from "./dom.js";
import { allAreSaved, button, finding, input, isFresh, labelled, progress, select } from "./fields.js";
import { needed } from "./load.js";
import { address, ask, cancelFit, refresh, runFit, state, view } from "./store.js";

const SOLVERS = {
  abaqus: "Abaqus",
  "abaqus-frequency": "Abaqus, for frequencies",
  ansys: "ANSYS",
  "ls-dyna": "LS-DYNA",
  nastran: "MSC Nastran",
  comsol: "COMSOL, to type in",
  febio: "FEBio",
  "code-aster": "code_aster",
  mfront: "MFront",
  csv: "a plain table",
};
const UNITS = [
  ["mm-t-s", "mm, t, s (MPa)"],
  ["SI", "m, kg, s (Pa)"],
  ["mm-kg-ms", "mm, kg, ms (GPa)"],
  ["mm-g-ms", "mm, g, ms (MPa)"],
  ["in-lbf-s", "in, lbf, s (psi)"],
];

const card = { to: "abaqus", units: null, name: "POLYMER", density: null, temperature: null };
let refusal = null;

export function law(lacking) {
  const [fit, result] = [state.fit, view("result").value];
  const isRunning = fit.state === "running";
  const isCurrent = isFresh(result);
  const outcome = fit.version === state.file.version && fit.state;
  return [
    h("div", lacking.map(needed)),
    h(
      "section.run",
      isRunning
        ? button("Cancel", cancelFit, { key: "cancel" })
        : button(result?.exists ? "Run again" : "Run", runFit, {
            class: isCurrent ? null : "primary",
            disabled: lacking.length > 0,
          }),
      isRunning ? progress(fit, "Finding the law") : h("p", { role: "status" }, summary(result, isCurrent, outcome)),
    ),
    outcome === "failed" && finding({ message: fit.error }),
    view("result").error && finding({ message: view("result").error }),
    result?.exists && !isCurrent && !isRunning && finding({ severity: "warning", message: outdated(result) }),
    result?.exists && cards(result),
    result?.exists &&
      h("iframe", {
        key: view("result").mark.split("-").at(-1),
        src: address("report.html"),
        sandbox: "",
        title: "Report",
      }),
  ];
}

function outdated({ changed }) {
  const files = `${changed[0]}${changed.length > 1 ? ` and ${changed.length - 1} more have` : " has"} changed since`;
  return `The law below is from ${changed.length ? `earlier data: ${files}` : "an earlier set-up"}. Run again before you use it.`;
}

function summary(result, isCurrent, outcome) {
  if (outcome === "cancelled") return `Cancelled.${result?.exists ? " The earlier result is as it was." : ""}`;
  if (!isCurrent) return result?.exists || outcome === "failed" ? "" : "This takes from seconds to some minutes.";
  const [[shear, bulk], count] = [result.terms, result.findings.length];
  const warnings = count
    ? `Read the ${count > 1 ? `${count} warnings` : "warning"} in the report.`
    : "There is no warning.";
  const terms =
    shear + bulk
      ? `The law's terms: ${shear} shear, ${bulk} bulk. `
      : "The law is elastic: these data resolve no relaxation. ";
  return [h("b", terms), `${warnings} All files are in `, h("code", `${result.folder}/`), "."];
}

function cards(result) {
  const option = (label, key, make, more, unit) =>
    labelled(
      label,
      make({ value: card[key], label, save: (value) => ((card[key] = value), (refusal = null)), ...more }),
      unit,
    );
  return h(
    "section.card",
    h(
      "div.row",
      option("Card for", "to", select, { options: result.formats.map((name) => [name, SOLVERS[name] ?? name]) }),
      option("Units", "units", select, { options: [[null, `as found (${result.unit}, s)`], ...UNITS] }),
      option("Material's name", "name", input, { kind: "text" }),
      option("Density", "density", input, { hint: "in those units", isNeeded: card.to === "ls-dyna" && !card.density }),
      Number.isFinite(result.reference) && option("At", "temperature", input, { hint: String(result.reference) }, "°C"),
      button("Download the card", download, { class: "primary" }),
      h("a.end", { href: address("report.html"), target: "_blank", rel: "noopener" }, "Open the report in a tab"),
    ),
    refusal && finding({ message: refusal }),
  );
}

async function download() {
  if (!allAreSaved()) return;
  try {
    const { text, file } = await ask("api/card", "POST", { ...card, name: card.name ?? "POLYMER" });
    const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: file }).click();
    refusal = null;
  } catch (error) {
    refusal = error.message;
  }
  refresh();
}
