// What has been entered in this tab, kept so that a reload, the Back button or a request for a key loses nothing.

/** A browser lets no file outlast a reload. */
const chosenFiles = new Map();

/** Keeps one JSON value under a name. If the browser has no room for it, the page works on without it. */
export function draft(name) {
  const item = `uoms-draft ${name}`;
  function set(value) {
    sessionStorage.removeItem(item);
    try {
      if (value != null) sessionStorage.setItem(item, JSON.stringify(value));
    } catch (error) {
      if (error.name !== "QuotaExceededError") throw error;
    }
  }
  return { get: () => JSON.parse(sessionStorage.getItem(item)), set };
}

const namedControls = (node) => [...node.querySelectorAll("[name]")];
const property = (control) => (control.type === "checkbox" ? "checked" : "value");

/** Gives the value of each named control, whether it is enabled or not. */
export function valuesOf(node) {
  return Object.fromEntries(namedControls(node).map((control) => [control.name, control[property(control)]]));
}

/** Sets the controls that `values` names. A menu gains a choice that it lacks. */
export function setValues(node, values) {
  for (const control of namedControls(node).filter(({ name }) => Object.hasOwn(values, name))) {
    const value = values[control.name];
    if (control.options && ![...control.options].some((each) => each.value === value)) control.add(new Option(value, value));
    control[property(control)] = value;
  }
}

/** Fills a form in as it was left, and keeps it from now on. */
export function keepDraft(name, form) {
  const [kept, inputs] = [draft(name), [...form.querySelectorAll("input[type=file]")]];
  setValues(form, kept.get() ?? {});
  chosenFiles.get(name)?.forEach((earlier, i) => {
    const transfer = new DataTransfer();
    for (const file of earlier.files) transfer.items.add(file);
    inputs[i].files = transfer.files;
  });
  chosenFiles.set(name, inputs);
  for (const type of ["input", "change"]) form.addEventListener(type, () => kept.set(valuesOf(form)));
  return form;
}
