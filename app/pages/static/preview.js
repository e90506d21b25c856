// An uploaded file: how it was read, ways to correct that, and the start of its selection.
import { Problem, call, get, may, path, upload } from "./api.js";
import { action, heading } from "./components.js";
import { diagnosticsCard } from "./diagnostics.js";
import { button, card, el, fill, plural, warningBox } from "./dom.js";
import { draft, setValues, valuesOf } from "./drafts.js";
import { READING } from "./options.js";
import { columnTable, marksOf, optionsOfMarks, withMark } from "./preview_columns.js";
import { FILE_OPTIONS, fileValues, previewForm } from "./preview_form.js";

const COLUMNS_PER_PAGE = 200;

/** The file that waits at #/datasets/new until the service has stored it. */
let waiting = null;

/** Leads from a chosen file to its preview. */
export function previewPage(page, file) {
  waiting = file;
  history.pushState(null, "", "#/datasets/new");
  page.reload();
}

function describe({ kind, rows, columns, series, groups }) {
  const features = series?.sensors.length ?? columns.filter((column) => column.role === "feature").length;
  const parts = groups ? `, in ${plural(groups.length, "group")}` : "";
  return `A ${kind} of ${plural(rows, "row")}${parts}. Detectors will read ${plural(features, series ? "sensor" : "column")}.`;
}

const readingOf = (options) => Object.fromEntries(Object.keys(READING).filter((name) => options[name]).map((name) => [name, options[name]]));
const namesIn = ({ profile }) => profile.columns.map((each) => each.name);
const isRefusal = (error) => [413, 422].includes(error.status);

export async function datasetPage(page, id) {
  const file = id === "new" ? waiting : null;
  if (id === "new" && !file) return location.replace("#/datasets");
  let dataset = file ? null : await get(path`v1/datasets/${id}`);

  const [form, status, notes, columns] = [previewForm(), el("p", { role: "status" }), el(""), el("")];
  const kept = (dataset && draft(dataset.id).get()) ?? { values: fileValues(dataset?.options ?? {}), marks: marksOf(dataset?.options ?? {}), isUnused: !dataset };
  // `usable` holds the last settings under which a selection could start.
  let { marks, usable, isUnused } = kept;
  let [preview, shown, reads, pending] = [null, COLUMNS_PER_PAGE, 0, null];

  const settings = () => ({ values: { ...valuesOf(form.reading), ...valuesOf(form.options) }, marks });
  const save = () => dataset && draft(dataset.id).set({ ...settings(), usable, isUnused });
  const layout = () => ({ ...form.fileOptions(), ...optionsOfMarks(marks) });
  const previewWith = (options) => call("POST", path`ui/datasets/${dataset.id}/preview`, options);

  function enter(values) {
    for (const each of [form.reading, form.options]) setValues(each, values);
    form.update(preview?.profile);
  }

  async function store() {
    const progress = el("progress", { "aria-label": "Upload" });
    fill(status, "Uploading and reading… ", progress);
    dataset = await upload("v1/datasets", file, readingOf(form.fileOptions()), (share) => (progress.value = share));
    if (waiting === file) waiting = null;
    save();
    if (!page.signal.aborted) history.replaceState(null, "", path`#/datasets/${dataset.id}`);
  }

  /** Another sheet or header has other columns. If the settings are refused, this finds which, and drops the marks of those that are gone. */
  async function readColumns() {
    const asked = layout();
    try {
      preview = await previewWith(asked);
      return [];
    } catch (error) {
      if (!isRefusal(error)) throw error;
      const bare = await previewWith(readingOf(asked));
      const names = namesIn(bare);
      if (String(names) !== String(preview && namesIn(preview))) preview = bare;
      const gone = marks.map((each) => each.name).filter((name) => !names.includes(name));
      if (!gone.length) throw error;
      marks = marks.filter((each) => !gone.includes(each.name));
      return [...gone, ...(await readColumns())];
    }
  }

  async function read(number) {
    if (number !== reads || page.signal.aborted) return;
    let [error, gone] = [null, []];
    try {
      if (!dataset) await store();
      fill(status, "Reading…");
      gone = await readColumns();
      if (preview.problem) error = new Problem(422, preview.problem);
    } catch (thrown) {
      if (!(thrown instanceof Problem) || thrown.status === 401) throw thrown;
      error = thrown;
    }
    if (number !== reads) return;
    if (!error) usable = settings();
    save();
    draw(error, gone);
  }

  /** Reads one at a time, and skips settings that later ones have replaced. */
  function readAgain() {
    const number = ++reads;
    save();
    diagnostics.clear();
    fill(notes);
    return (pending = Promise.allSettled([pending]).then(() => read(number)));
  }

  function mark(name, change) {
    marks = withMark(marks, name, change);
    if (change.use === "time_column" && form.control("kind").value === "table") enter({ kind: "" });
    readAgain();
  }

  function undo() {
    const { values, marks: earlier } = usable ?? { values: fileValues({}), marks: [] };
    marks = earlier;
    enter(Object.fromEntries(FILE_OPTIONS.map((name) => [name, values[name]])));
    readAgain();
  }

  function wayOut(error) {
    if (!isRefusal(error)) return button("Try again", readAgain, ".link");
    const isChanged = marks.length > 0 || Object.values(form.fileOptions()).some(Boolean);
    return (usable || isChanged) && button(usable ? "Undo the change" : "Undo all changes", undo, ".link");
  }

  function draw(error, gone) {
    const [focused, profile] = [document.activeElement?.id, preview?.profile];
    const dropped = gone.length ? [`These columns are no longer there, so what was set for them is dropped: ${gone.join(", ")}.`] : [];
    fill(status, !error && describe(profile));
    fill(notes, error && el("p.problem", { role: "alert" }, error.message, wayOut(error)), warningBox([...dropped, ...(profile?.warnings ?? [])]));
    form.update(profile);
    drawColumns();
    start.disabled = !!error;
    diagnostics.node.hidden = !dataset;
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
    // The control that caused it may be a screen away.
    if (error) notes.scrollIntoView({ block: "nearest" });
  }

  function drawColumns() {
    if (!preview) return;
    const rest = preview.profile.columns.length - shown;
    const showRest = () => {
      shown = Infinity;
      drawColumns();
    };
    fill(columns, columnTable(preview, marks, shown, mark), rest > 0 && el(".tools", button(`Show ${plural(rest, "more column")}`, showRest)));
  }

  async function startSelection() {
    await pending;
    if (start.disabled || !form.options.reportValidity()) return;
    const selection = await call("POST", "v1/selections", { ...form.selectionOptions(), ...layout(), dataset_id: dataset.id });
    isUnused = false;
    save();
    if (!page.signal.aborted) location.hash = path`#/selections/${selection.id}`;
  }

  /** An upload of this tab that led to no selection is not kept. */
  async function chooseAnother() {
    if (dataset && isUnused) await call("DELETE", path`v1/datasets/${dataset.id}`).catch(() => {});
    location.replace("#/");
  }

  const start = action("Find the best detector", startSelection, ".primary", { disabled: true });
  const diagnostics = diagnosticsCard(async () => {
    await pending;
    const { train_rows, pipeline } = form.selectionOptions();
    return call("POST", path`v1/datasets/${dataset.id}/diagnostics`, { ...layout(), direction: undefined, train_rows, pipeline });
  });
  diagnostics.node.hidden = !dataset;
  for (const each of [form.reading, form.options]) {
    each.addEventListener("input", () => {
      form.update(preview?.profile);
      save();
    });
    each.addEventListener("change", ({ target: { name } }) => {
      if ([...FILE_OPTIONS, "pipeline"].includes(name)) readAgain();
      else if (name === "train_rows") diagnostics.clear();
    });
  }
  addEventListener("online", () => start.disabled && readAgain(), { signal: page.signal });
  enter(kept.values);
  const title = file?.name ?? dataset.name ?? "An upload without a name";
  page.show(
    may("write") ? heading(title, "Check how it was read, then start.", action("Choose another file", chooseAnother), start) : heading(title, "What you change here is not stored."),
    card("How it was read", null, status, notes, form.reading, columns),
    may("write") && card("Options", "The defaults suit most data.", form.options),
    diagnostics.node,
  );
  await readAgain();
}
