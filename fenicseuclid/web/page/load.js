// Step 3: force and strain against time, the window and the clocks; and the curves.

import { Chart } from "./chart.js";
import { h, short } from "./dom.js";
import { button, entries, field, findings, input, isFresh, labelled, status, withThoseOfFit } from "./fields.js";
import { change, isCurrent, valueAt, view } from "./store.js";

const NAMES = {
  measured: "the force's column",
  forces: "load log",
  rate: "the frames' times or rate",
  reference: "unloaded state",
  poisson: "Poisson's ratio",
  length: "parallel length",
  radius: "shoulder radius",
  end_width: "width of the ends",
};

const charts = new Map(); // by the name of their record or curve
const strains = new Map(); // the last ones, which stay on show while the next are worked out

const chartOf = (name) => charts.get(name) ?? charts.set(name, new Chart()).get(name);
const seconds = (value) => (Math.abs(value) < 1 ? `${short(1000 * value, 2)} ms` : `${short(value, 3)} s`);

export function load(lacking) {
  const waiting = lacking.filter(({ blanks }) =>
    blanks.some((keys) => !["thickness", "poisson", "delay"].includes(keys.at(-1))),
  );
  if (waiting.length) return waiting.map(needed);
  const shown = view("load").value;
  const told = isCurrent("specimen") ? view("specimen").value?.findings : null; // on the step before
  return [
    h("h2", entries("records").length ? "Force and strain" : "The curves"),
    h(
      "p.aside",
      entries("records").some(({ loading }) => ["cyclic", "from-rest"].includes(loading)) &&
        "The two should rise together. Drag the window's ends to leave out a start-up, or yielding. ",
      "Click a plot to zoom it with the wheel.",
    ),
    status("load", "Reading the frames"),
    findings(shown?.findings.filter(({ code }) => !told?.some((each) => each.code === code))),
    h("div", (shown?.records ?? []).map(record)),
    h("div", (shown?.curves ?? []).map(curve)),
  ];
}

export function needed({ name, blanks, goTo }) {
  const nameOf = (keys) => {
    const key = keys.includes("measured") ? "measured" : keys.findLast((each) => typeof each === "string");
    return (
      NAMES[key] ??
      (keys.includes("columns") ? `the column of ${key}` : keys.includes("where") ? "outline" : key.replace("_", " "))
    );
  };
  const names = new Set(blanks.map(nameOf));
  return h("p.finding.warning", `Still needed: ${[...names].join(", ")}. `, button(`Go to ${name}`, goTo));
}

const ofFit = (name) => (each) => !each.of_specimen && (each.record === name || each.also_in.includes(name));

function record(shown, index) {
  const isFilm = Boolean(shown.frames);
  if (shown.strain || isCurrent("load")) strains.set(shown.name, shown.strain);
  const strain = strains.get(shown.name);
  const series = [
    { ...shown.force, style: "force", as: "line" },
    ...(strain ? [{ ...strain, style: "strain", as: "dots", isRight: true }] : []),
  ];
  const keys = ["records", index, "window"];
  const whole = isFilm && [
    Math.min(shown.frames[0], shown.force.x[0]),
    Math.max(shown.frames[1], shown.force.x.at(-1)),
  ];
  const window = isFilm && (valueAt(keys) ?? whole);
  const setWindow = (ends) => change([keys, ends[0] <= whole[0] && ends[1] >= whole[1] ? null : ends]);
  const end = (label, place) => {
    const save = (time) => setWindow(window.with(place, time ?? whole[place]));
    return labelled(label, input({ value: valueAt([...keys, place]), hint: short(whole[place], 8), label, save }), "s");
  };
  const plot = { series, window, setWindow, abscissa: isFilm ? "time (s)" : "ω (rad/s)", log: isFilm ? "" : "x" };
  const kind = shown.hertz?.length
    ? `a sine of ${shown.hertz.map((each) => short(each)).join(" and ")} Hz`
    : shown.kind.replace("-", " ");
  return h(
    "section.card",
    { key: shown.name },
    h("h3", h("span.name", shown.name), h("span.aside", kind)),
    shown.kind === "static"
      ? h(
          "p",
          `${shown.force.label}: ${short(shown.force.y[0])}`,
          strain?.y.length > 0 && `; ${strain.label}: ${short(strain.y[0])}`,
        )
      : chartOf(shown.name).show(plot),
    isFilm &&
      h(
        "div.row",
        end("Window from", 0),
        end("Window to", 1),
        field("Delay of the frames", ["records", index, "delay"], { unit: "s", hint: "0" }),
        clocks(shown, index),
      ),
    findings(withThoseOfFit(shown.findings, ofFit(shown.name))),
  );
}

/** The offset that a first look shows, or the one that the fit has found. */
function clocks({ name, kind, offset, hertz, frames, strain }, index) {
  const result = view("result").value;
  const fitted = isFresh(result) && result.delays.find((each) => !each.record || each.record === name);
  if (fitted)
    return h("p.clocks", `The fit adds ${seconds(fitted.value)} ± ${seconds(fitted.sd)} to the frames' times.`);
  if (!Number.isFinite(offset)) return null;
  if (kind === "cyclic") {
    const angle = hertz.length === 1 ? `, or ${short(Math.abs(360 * offset * hertz[0]), 2)}°` : "";
    const way = offset < 0 ? "lags" : "leads";
    return h(
      "p.clocks",
      `The strain ${way} the force by ${seconds(Math.abs(offset))}${angle}. The fit tells the clocks' offset from the material's own lag.`,
    );
  }
  const interval = (frames[1] - frames[0]) / strain.x.length;
  const given = valueAt(["records", index, "delay"]);
  const delay = Number(
    ((typeof given === "number" ? given : 0) + offset).toFixed(Math.max(0, 1 - Math.floor(Math.log10(interval)))),
  );
  const isPlain = Math.abs(offset) > interval || typeof given === "string";
  return h(
    "p.clocks",
    isPlain
      ? `At a first look, the clocks differ by ${seconds(offset)}. `
      : `The clocks agree to within a frame, at ${seconds(offset)}; the fit settles the rest.`,
    isPlain && isCurrent("load") && button("Shift the frames", () => change([["records", index, "delay"], delay])),
  );
}

function curve(shown) {
  const part = ({ x, y, left_out: isOut, ...rest }, wanted, style) => ({
    ...rest,
    as: "dots",
    style,
    x: x.filter((_, row) => isOut[row] === wanted),
    y: y.filter((_, row) => isOut[row] === wanted),
  });
  const series = shown.series.flatMap((each, index) => [
    part(each, false, index ? "strain" : "force"),
    part(each, true, "out"),
  ]);
  const joined = series.filter(({ style }) => style !== "out").map((each) => ({ ...each, as: "sweeps" }));
  const key = series.filter(({ x }) => x.length).map(({ name, style }) => [style, style === "out" ? "left out" : name]);
  return h(
    "section.card",
    { key: shown.name },
    h(
      "h3",
      h("span.name", shown.name),
      [...new Map(key)].map(([style, name]) => h(`span.key.${style}`, name)),
    ),
    chartOf(shown.name + shown.abscissa).show({
      series: [...joined, ...series],
      abscissa: shown.abscissa,
      log: shown.log,
    }),
    findings(withThoseOfFit(shown.findings, ofFit(shown.name))),
  );
}
