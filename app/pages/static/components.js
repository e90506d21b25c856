// These components are shared by several pages.
import { Problem, get } from "./api.js";
import { button, el, fill, scrolling } from "./dom.js";

export function heading(title, note, ...tools) {
  const words = el("", el("h1", { tabindex: -1 }, title), note && el("p.note", note));
  return el("header.title", words, tools.length > 0 && el(".tools", tools));
}

let fields = 0;

/** A hint describes the control, and is no part of its name. */
export function field(label, control, hint) {
  if (!hint) return el("label.field", el("span", label), control);
  const id = `field-${fields++}`;
  control.setAttribute("aria-labelledby", id);
  control.setAttribute("aria-describedby", `${id}-hint`);
  return el("label.field", el("span", { id }, label), control, el("span.note", { id: `${id}-hint` }, hint));
}

/** `choices` are pairs of a value and its label. */
export function menu(choices, chosen, attributes = {}) {
  const options = choices.map(([value, label]) => el("option", { value, selected: value === chosen }, label));
  return el("select", attributes, options);
}

/** Makes a listener that ignores further presses until its work is done. The control keeps the focus. */
export function oneAtATime(work) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    const control = event.submitter ?? event.currentTarget;
    busy = true;
    control.setAttribute("aria-disabled", "true");
    try {
      await work(event);
    } finally {
      busy = false;
      control.removeAttribute("aria-disabled");
    }
  };
}

export function action(label, work, kind = "", attributes = {}) {
  return button(label, oneAtATime(work), kind, attributes);
}

/** Builds a form that shows under itself why its `work` failed, or the text that it returns. Resetting the form clears both. */
export function reportingForm(label, work, ...content) {
  const [status, errors] = [el("", { role: "status" }), el("", { role: "alert" })];
  const clear = () => [status, errors].forEach((each) => fill(each));
  async function submit() {
    clear();
    try {
      const outcome = await work(Object.fromEntries(filledFields(form)));
      fill(status, outcome && el("p.good", outcome));
    } catch (error) {
      if (!(error instanceof Problem) || error.status === 401) throw error;
      fill(errors, el("p.problem", error.message));
    }
  }
  const form = el("form", { "aria-label": label, onsubmit: oneAtATime(submit), onreset: clear, oninput: () => fill(status) }, content, status, errors);
  // A browser cannot point at a field that is folded away.
  form.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
  return form;
}

/** Lists the names and the trimmed values of a form's fields that are not empty. */
export function filledFields(form) {
  return [...new FormData(form)].map(([name, value]) => [name, value.trim()]).filter(([, value]) => value);
}

export function formatTime(moment) {
  return new Date(moment).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

/** Tells which key did something, if that is known. Two keys can have one name, so the id is in the tooltip. */
export const keyLabel = (key) => key && el("bdi", { title: `Key ${key.id}` }, key.name || `key …${key.id.slice(-6)}`);

export function isFinished(selection) {
  return !["queued", "running"].includes(selection.status);
}

export function statusOf(selection) {
  const toneClass = { succeeded: ".good", failed: ".bad" }[selection.status] ?? "";
  return el(`span${toneClass}`, selection.status);
}

/** Reports a selection until it ends or the page is left. It outlasts a restart of the service. */
export async function pollSelection(address, signal, report) {
  while (!signal.aborted) {
    let wait = 0.4;
    try {
      const selection = await get(address);
      if (signal.aborted) break;
      if (isFinished(selection)) return selection;
      report(selection);
    } catch (error) {
      if (!(error instanceof Problem && [0, 429, 502, 503, 504].includes(error.status))) throw error;
      report(null);
      wait = 2;
    }
    await new Promise((resolve) => setTimeout(resolve, 1000 * wait));
  }
  return null;
}

/** Lists a route's items in a table, a page at a time. Returns null if there are none. */
export async function pagedTable(label, headings, address, row) {
  const body = el("tbody");
  let cursor = null;
  async function extend() {
    const page = await get(`${address}?limit=20${cursor ? `&cursor=${cursor}` : ""}`);
    fill(body, [...body.children], await Promise.all(page.items.map(row)));
    cursor = page.next_cursor;
    more.hidden = !cursor;
  }
  const more = action("Show more", extend);
  await extend();
  return body.children.length || cursor ? [scrolling(label, headings, body), el(".tools", more)] : null;
}
