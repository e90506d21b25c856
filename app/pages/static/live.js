// Keeps a page up to date without disturbing whoever is using it.
import { serviceNow } from "./api.js";
import { el, fill } from "./dom.js";

const PAUSE = 3000;
const PAUSE_WHILE_HIDDEN = 20_000;
const PATIENCE = 30_000;
// The longer an answer takes, the longer the pause, so that a page of many streams does not keep the service busy.
const REST_PER_WORK = 4;

/**
 * Calls `load(signal)` and gives its answer to `show`, again and again until the page is left.
 * Returns `refresh`, which does so at once; a `pulse` that tells when it last did; and a `banner` for when it fails.
 */
export function liveView(page, load, show) {
  const [pulse, banner] = [el("span.pulse"), el(".stale", { role: "alert" })];
  let [latest, timer, shownAt, title] = [null, null, null, null];

  function report(error) {
    const time = shownAt.toLocaleString([], error ? { dateStyle: "medium", timeStyle: "medium" } : { timeStyle: "medium" });
    const why = error?.status ? error.message : "The service cannot be reached.";
    pulse.classList.toggle("stopped", !!error);
    fill(pulse, error ? "Not live" : `Live, as of ${time}`);
    patch(banner, error && el("p", el("b", `This view is stale: it is as of ${time}.`), ` ${why} The page keeps trying.`));
    if (title) document.title = `${error ? "Stale · " : ""}${title} · uoms`;
  }

  async function refresh() {
    if (page.signal.aborted) return;
    clearTimeout(timer);
    // An answer to an earlier question may be from before what the user has just done.
    latest?.abort();
    const [own, began] = [(latest = new AbortController()), performance.now()];
    const signal = AbortSignal.any([page.signal, own.signal, AbortSignal.timeout(PATIENCE)]);
    const { data, error } = await load(signal).then((data) => ({ data }), (error) => ({ error }));
    if (page.signal.aborted || own.signal.aborted) return;
    if (error && (!shownAt || error.status === 401)) throw error;
    const rest = error ? 0 : Math.min(REST_PER_WORK * (performance.now() - began), PATIENCE);
    timer = setTimeout(refresh, Math.max(document.hidden ? PAUSE_WHILE_HIDDEN : PAUSE, rest));
    if (!error) [title, shownAt] = [show(data), new Date(serviceNow())];
    report(error);
  }

  /** Shows the page once it has its first answer. What `show` returns is the tab's title. */
  async function open(...content) {
    await refresh();
    if (page.signal.aborted) return;
    page.show(...content);
    report(null);
  }

  document.addEventListener("visibilitychange", () => shownAt && !document.hidden && refresh(), { signal: page.signal });
  page.signal.addEventListener("abort", () => clearTimeout(timer));
  return { open, refresh, pulse, banner };
}

/**
 * Works as `fill`, but keeps the nodes that are there, and so the focus, a selection of text and a press that is under way.
 * A kept node keeps its listeners: give `data-key` to any whose listeners differ from its neighbours'.
 */
export function patch(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, [...fill(el(""), children).childNodes]);
  // Moving a node takes the focus from it.
  if (focused !== document.activeElement && focused?.isConnected) focused.focus({ preventScroll: true });
  return parent;
}

function patchChildren(parent, wanted) {
  const kindOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;
  const spare = Map.groupBy(parent.childNodes, kindOf);
  const nodes = wanted.map((node) => patchNode(spare.get(kindOf(node))?.shift(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, i) => parent.childNodes[i] === node || parent.insertBefore(node, parent.childNodes[i] ?? null));
}

function patchNode(old, wanted) {
  if (!old || old.isEqualNode(wanted)) return old ?? wanted;
  if (old.nodeType === Node.TEXT_NODE) return Object.assign(old, { data: wanted.data });
  for (const name of old.getAttributeNames()) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes) {
    // The content security policy refuses a style that is set as an attribute.
    if (name === "style") old.style.cssText = value;
    else if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  patchChildren(old, [...wanted.childNodes]);
  return old;
}
