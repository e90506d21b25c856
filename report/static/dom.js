// Building elements and writing values. Strings always become text nodes, never markup.

/** `el("p.note", {title: "…", onclick}, "text", child)`. Null and false children are left out. */
export function el(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag || "div");
  if (classes.length) node.className = classes.join(" ");
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, content);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((each) => each != null && each !== false));
  return node;
}

export function button(label, onclick, kind = "", attributes = {}) {
  return el(`button${kind}`, { type: "button", onclick, ...attributes }, label);
}

export function card(title, note, ...content) {
  return el("section.card", el("h2", title), note && el("p.note", note), content);
}

/** It scrolls sideways in a narrow window, by keyboard too. */
export function scrolling(label, headings, body) {
  const cells = headings.map((each) => (each?.tagName ? each : el("th", { scope: "col" }, each)));
  const region = { tabindex: 0, role: "region", "aria-label": label };
  return el(".scrolls", region, el("table", el("thead", el("tr", cells)), body));
}

export function bar(share, kind = "") {
  const inner = el("span");
  inner.style.width = `${100 * Math.min(1, Math.max(0, share))}%`;
  return el(`span.bar${kind}`, { "aria-hidden": "true" }, inner);
}

export function count(number) {
  return number.toLocaleString("en");
}

export function plural(number, word) {
  return `${count(number)} ${word}${number === 1 ? "" : "s"}`;
}

export function percent(share, digits = 0) {
  return `${(100 * share).toFixed(digits)}%`;
}

export function brief(value) {
  if (value == null) return "empty";
  if (typeof value !== "number") return String(value).replace(/^(\d{4}-\d\d-\d\d)T/, "$1 ");
  if (Math.abs(value) >= 1e4 && Math.abs(value) < 1e15) return String(Math.round(value));
  return String(Number(value.toPrecision(4)));
}

export function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
