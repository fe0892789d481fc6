// All that the page knows. The experiment file is the truth: each edit goes to the server, and comes back from there.

const POLL = 1000; // ms between two looks for an editor's changes

export const state = {
  step: 0,
  file: null,
  views: {},
  fit: {},
  notice: null,
  saving: 0,
  changesElsewhere: 0,
  isOffline: false,
};
export const address = (path) => new URL(path, import.meta.url).href;

let redraw = () => {};
let wanted = () => [];
let queue = Promise.resolve();
const watching = new Set();
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export async function ask(path, method = "GET", body = undefined) {
  const response = await fetch(address(path), { method, body: body && JSON.stringify(body) }).catch(() => null);
  state.isOffline = !response || response.status === 403;
  if (state.isOffline) throw new Error("The server has stopped.");
  const isJson = response.headers.get("content-type") === "application/json";
  const answer = isJson ? await response.json() : { error: await response.text() };
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** `draw` shows the state, and `views` names those that it needs just now. */
export async function start(draw, views) {
  // Not at once, since removing a field that has the focus commits it, in the middle of a drawing.
  [redraw, wanted] = [() => queueMicrotask(draw), views];
  redraw();
  await inTurn(async () => {
    state.file = await ask("api/file");
    redraw();
    if (!state.file.exists) state.file = await ask("api/draft", "POST");
  });
  followFit();
  for (;;) {
    await pause(POLL);
    await inTurn(lookAtFile, true);
  }
}

async function lookAtFile() {
  const file = await ask("api/file");
  if (state.file?.version && file.version !== state.file.version) {
    state.changesElsewhere++;
    if (!file.exists) state.notice = { text: `${file.name} is no longer there.` };
    else if (!state.notice?.isError)
      state.notice = { text: `${file.name} was changed elsewhere, and is shown as it is now.` };
  }
  state.file = file;
}

/** One request on the file at a time, as each needs the version that the last one gave. */
function inTurn(work, isQuiet = false) {
  queue = queue.then(work).catch((error) => {
    if (!isQuiet && !state.isOffline) state.notice = { text: error.message, isError: true };
  });
  return queue.then(refresh);
}

export function refresh() {
  if (state.file?.content) wanted().forEach(watch);
  redraw();
}

function send(edit) {
  state.saving++;
  state.notice = null;
  redraw();
  return inTurn(async () => {
    try {
      state.file = await ask("api/file", "POST", { version: state.file.version, ...(await edit()) });
    } finally {
      state.saving--;
    }
  });
}

/** Changes are pairs of the keys that lead to a value, and the new value; null removes it. */
export const change = (...changes) => send(() => ({ changes }));
export const undo = () => send(() => ({ undo: true }));

/** A choice that changes several keys together. */
export const choose = (what) => send(() => ({ gesture: what }));

/** A gesture is about the shape that the file has by its turn, so it waits for that. `what` may be a function of it. */
export async function gesture(what) {
  const wasTyped = Array.isArray(valueAt(["specimen", "outline"]));
  await send(async () => {
    watch("specimen");
    while (!isCurrent("specimen") && !state.isOffline) await pause(20);
    const shown = view("specimen").value ?? {};
    return {
      gesture: { ...(what instanceof Function ? what(shown) : what), shape: shown.shape, extent: shown.extent },
    };
  });
  if (!wasTyped && Array.isArray(valueAt(["specimen", "outline"]))) {
    state.notice ??= { text: "This is now an outline drawn by hand. Undo brings back the shape that it was." };
    redraw();
  }
}

export const view = (name) => (state.views[name] ??= {});
export const isCurrent = (name) => view(name).version === state.file?.version && view(name).state !== "running";
export const valueAt = (keys) => keys.reduce((value, key) => value?.[key], state.file.content);
export const isBlank = (value) => value === state.file.blank;

/** Asks for a view until it is that of the present file. Meanwhile its earlier value stays on show. */
async function watch(name) {
  if (watching.has(name) || isCurrent(name)) return;
  watching.add(name);
  try {
    do {
      const [shown, version] = [view(name), state.file.version];
      const answer = await ask(`api/view/${name}?has=${shown.mark ?? ""}`);
      if (answer.state === "cancelled") answer.state = "running";
      if (answer.state === "failed" && !answer.value) shown.value = null;
      if (answer.value && name === "backdrop" && answer.value.kind) {
        answer.value.data = await (await fetch(address(`api/view/${name}/data`))).arrayBuffer();
      }
      // An editor may have been quicker than our last look, which then brings us here again.
      Object.assign(shown, answer, { version });
      redraw();
    } while (!isCurrent(name) && wanted().includes(name));
  } catch (error) {
    if (!state.isOffline)
      Object.assign(view(name), { state: "failed", error: error.message, version: state.file.version });
  }
  watching.delete(name);
  redraw();
}

export function runFit() {
  state.fit = { state: "running" };
  redraw();
  return inTurn(() => ask("api/fit", "POST")).then(followFit);
}

export const cancelFit = () => inTurn(async () => (state.fit = await ask("api/fit", "DELETE")));

async function followFit() {
  do {
    const fit = await ask("api/fit").catch(() => ({}));
    if (fit.state !== "running") view("result").version = null;
    state.fit = fit;
    redraw();
  } while (state.fit.state === "running");
  refresh();
}
