// The frame of the page: its four steps, and what is said of the file.

import { h, patch } from "./dom.js";
import { allAreSaved, button, entries, finding, progress } from "./fields.js";
import { files } from "./files.js";
import { law } from "./law.js";
import { load } from "./load.js";
import { specimen } from "./specimen.js";
import { refresh, start, state, undo } from "./store.js";

const STEPS = [
  { name: "Files", draw: files, views: ["files", "found"] },
  { name: "Specimen", draw: specimen, views: ["backdrop", "specimen", "found"] },
  { name: "Load", draw: load, views: ["load"] },
  { name: "Law", draw: law, views: [] },
];

/** The step on which a key of the file is set. */
function stepOf(keys) {
  if (keys[0] === "specimen" || (keys[0] === "boundaries" && keys[2] !== "measured")) return 1;
  return keys.at(-1) === "delay" ? 2 : 0;
}

const isSkipped = (step) => step === 1 && state.file?.content && !entries("records").length;
const blanksOn = (step) => (state.file?.blanks ?? []).filter((keys) => stepOf(keys) === step);

function goTo(step) {
  if (!allAreSaved()) return;
  state.step = step;
  state.notice = null;
  history.replaceState(null, "", `#${STEPS[step].name.toLowerCase()}`);
  refresh();
  scrollTo(0, 0);
}

function header() {
  const tab = ({ name }, step) =>
    button(
      [
        h("span.number", step + 1),
        name,
        blanksOn(step).length > 0 && h("span.badge", { title: "Something is needed here" }, "!"),
      ],
      () => goTo(step),
      { "aria-current": step === state.step ? "step" : null, disabled: isSkipped(step) || !state.file?.content },
    );
  const saved = state.saving ? "Saving…" : `Saved in ${state.file?.name}`;
  return h(
    "header",
    h(
      "div.title",
      h("h1", "fenicseuclid"),
      h("span.folder", { title: state.file?.folder }, state.file?.folder.split("/").at(-1)),
    ),
    h("nav", STEPS.map(tab)),
    h("div.saved", h("span", state.file?.content && saved), button("Undo", undo, { disabled: !state.file?.can_undo })),
  );
}

function footer() {
  const [back, next] = [-1, 1].map((way) => state.step + (isSkipped(state.step + way) ? 2 * way : way));
  const notice = state.isOffline
    ? { text: "The server has stopped. Start it again, and open the new address that it prints.", isError: true }
    : state.file?.content && state.notice;
  return h(
    "footer",
    notice && h("p.notice", { class: notice.isError ? "error" : null, role: "alert" }, notice.text),
    h(
      "div.ways",
      STEPS[back] && state.file?.content ? button("Back", () => goTo(back)) : h("span"),
      STEPS[next] && state.file?.content && button(`Next: ${STEPS[next].name}`, () => goTo(next), { class: "primary" }),
    ),
  );
}

function content() {
  const { file, notice } = state;
  if (file?.error) return [finding({ message: file.error }), h("p", "Mend it in an editor; the page follows.")];
  if (file && !file.exists && notice) {
    return [finding({ message: notice.text }), button("Look again", () => location.reload())];
  }
  if (!file?.content) return progress({}, "Looking through the folder");
  const lacking = STEPS.map(({ name }, step) => ({ name, blanks: blanksOn(step), goTo: () => goTo(step) }));
  return STEPS[state.step].draw(lacking.filter(({ blanks }) => blanks.length));
}

function draw() {
  if (isSkipped(state.step)) state.step++;
  let shown;
  try {
    shown = content();
  } catch (error) {
    // A key of the wrong type, as an editor can leave it. The other steps name it.
    console.error(error);
    shown = finding({ message: `This step cannot show ${state.file.name} as it stands. Check it in an editor.` });
  }
  patch(document.body, [
    header(),
    h("main", { key: state.step, class: STEPS[state.step].name.toLowerCase() }, shown),
    footer(),
  ]);
}

state.step = Math.max(
  STEPS.findIndex(({ name }) => `#${name.toLowerCase()}` === location.hash),
  0,
);
document.body.replaceChildren();
start(draw, () => [...STEPS[state.step].views, "result"]);
