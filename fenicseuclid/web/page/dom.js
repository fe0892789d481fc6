// Describes elements as plain objects, and brings the document into line with them. Text is only ever set as text.

const SVG = new Set(["svg", "g", "path", "circle", "rect", "line", "text", "title"]);

/** h("p.note", {title: "…"}, "text", child, [more]). Children that are null or false are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const isProperties = rest[0]?.constructor === Object && !rest[0].tag;
  const properties = { ...(isProperties ? rest.shift() : {}) };
  properties.class = [...classes, properties.class].filter(Boolean).join(" ") || undefined;
  return { tag, properties, children: rest };
}

/** Keeps each element that is still wanted, so that focus, typing and dragging outlast a redraw. */
export function patch(parent, children) {
  // A child that is left out holds its place, or its appearing would renew all that follow.
  const wanted = children.flat(Infinity).map((child) => (child === 0 || child ? child : ""));
  wanted.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = child instanceof Node ? child : child.tag ? element(old, child) : text(old, String(child));
    if (node !== old) old ? old.replaceWith(node) : parent.append(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function text(old, content) {
  if (old?.nodeType !== Node.TEXT_NODE) return document.createTextNode(content);
  if (old.data !== content) old.data = content;
  return old;
}

function element(old, { tag, properties, children }) {
  const isSame = old?.given && old.localName === tag && old.given.key === properties.key;
  const namespace = SVG.has(tag) ? "http://www.w3.org/2000/svg" : "http://www.w3.org/1999/xhtml";
  const node = isSame ? old : document.createElementNS(namespace, tag);
  const before = node.given ?? {};
  patch(node, children);
  for (const name of Object.keys({ ...before, ...properties })) {
    const value = properties[name];
    if (name.startsWith("on") || name === "checked") node[name] = value ?? null;
    else if (name === "value" && (tag === "input" || tag === "select")) {
      if (!node.isEdited) node.value = value ?? "";
    } else if (value === before[name] || name === "key") continue;
    else if (value === undefined || value === null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
  node.given = properties;
  return node;
}

/** To so many digits, without trailing zeros. */
export const short = (number, digits = 4) => String(Number(number.toPrecision(digits)));
