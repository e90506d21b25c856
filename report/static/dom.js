// These functions build elements and format values. Strings always become text nodes, never markup.

/** Builds an element: `el("p.note", {title: "…", onclick}, "text", child)`. Null and false children are left out. */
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

/** Builds a table that scrolls sideways in a narrow window, by keyboard too. */
export function scrolling(label, headings, body) {
  const cells = headings.map((each) => (each?.tagName ? each : el("th", { scope: "col" }, each)));
  const region = { tabindex: 0, role: "region", "aria-label": label };
  return el(".scrolls", region, el("table", el("thead", el("tr", cells)), body));
}

/** Lists the warnings, if there are any. Given `open`, the list can be folded away. */
export function warningBox(warnings, open) {
  if (!warnings.length) return null;
  const list = el("ul", warnings.map((each) => el("li", each)));
  return open == null ? el(".warnings", list) : el("details.warnings", { open }, el("summary", `${plural(warnings.length, "thing")} to know`), list);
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

/** Writes a share, which is 0% or 100% only if it is exactly that. */
export function percent(share, decimals = 0) {
  const [step, write] = [10 ** -(decimals + 2), (each) => `${(100 * each).toFixed(decimals)}%`];
  if (share > 0 && share < step) return `<${write(step)}`;
  return share > 1 - step && share < 1 ? `>${write(1 - step)}` : write(share);
}

const [LEAST_DIGITS, MOST_DIGITS, ROUNDING_ERROR] = [4, 15, 1e-14];

/** Counts the digits that keep a whole part, and tell apart the value and those `beside` it, as core/digits.py does. */
function significantDigits(value, beside) {
  const whole = Math.floor(Math.log10(Math.abs(value) || 1)) + 1;
  const sorted = [value, ...beside].filter(Number.isFinite).sort((a, b) => a - b);
  const needed = sorted.slice(1).map((high, i) => {
    const half = high / 2 - sorted[i] / 2;
    return half > ROUNDING_ERROR * Math.abs(high) ? whole - Math.floor(Math.log10(half)) : 0;
  });
  return Math.min(Math.max(LEAST_DIGITS, whole <= MOST_DIGITS ? whole : 0, ...needed), MOST_DIGITS);
}

/** Writes a value. `beside` are the numbers that a reader will compare it with. */
export function brief(value, beside = []) {
  if (value == null) return "empty";
  if (typeof value !== "number") return String(value).replace(/^(\d{4}-\d\d-\d\d)T/, "$1 ");
  return String(Number(value.toPrecision(significantDigits(value, beside))));
}

export function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
