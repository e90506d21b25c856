// A new file: how it was read, ways to correct that, and the start of its selection.
import { call, path, upload } from "./api.js";
import { action, field, heading, menu } from "./components.js";
import { diagnosticsCard } from "./diagnostics.js";
import { brief, card, count, el, fill, plural, scrolling, warningBox } from "./dom.js";

const TYPES = ["numeric", "categorical", "boolean", "datetime", "text"].map((each) => [each, each]);
const USES = [
  ["keep", "feature"],
  ["ignore", "left out"],
  ["id_columns", "ID, names the row"],
  ["peers", "peers, to compare within"],
  ["time_column", "time axis"],
  ["group_by", "one selection each"],
  ["label_column", "labels, to judge by"],
  ["training_labels", "labels, to learn from"],
  ["sensor_column", "sensor's name"],
  ["value_column", "sensor's reading"],
];
const SIDES = [["", "high or low"], ["high", "only high"], ["low", "only low"]];
const READING = {
  separator: ["Separator", [[",", "comma"], [";", "semicolon"], ["\t", "tab"], ["|", "pipe"], [" ", "space"]]],
  decimal: ["Decimal mark", [[".", "point"], [",", "comma"]]],
  date_format: ["Dates", [["day-first", "day first"], ["month-first", "month first"]]],
  header_line: ["Line of the names (0 for none)"],
  encoding: ["Encoding"],
  sheet: ["Sheet"],
};
const COLUMNS_PER_PAGE = 200;

/** A column has one use, so giving it one takes away any other. */
function setUse(options, name, use) {
  for (const [option] of USES) {
    if (Array.isArray(options[option])) options[option] = options[option].filter((each) => each !== name);
    else if (options[option] === name) options[option] = null;
  }
  options[use] = Array.isArray(options[use]) ? [...options[use], name] : name;
  if (use === "time_column" && options.kind === "table") options.kind = null;
}

function useOf(options, column) {
  const given = USES.find(([option]) => [options[option]].flat().includes(column.name));
  return given?.[0] ?? { feature: "keep", time: "time_column", ignored: "ignore" }[column.role];
}

function describe({ kind, rows, columns, series, groups }) {
  const features = series?.sensors.length ?? columns.filter((column) => column.role === "feature").length;
  const parts = groups ? `, in ${plural(groups.length, "group")}` : "";
  return `A ${kind} of ${plural(rows, "row")}${parts}. Detectors will read ${plural(features, series ? "sensor" : "column")}.`;
}

export async function previewPage(page, file) {
  // Every reading option is sent, since null is what undoes one that the upload was given.
  const options = { keep: [], ignore: [], id_columns: [], peers: [], column_types: {}, direction: {}, ...Object.fromEntries(Object.keys(READING).map((name) => [name, null])) };
  const [status, notes, reading, columns] = [el("p", { role: "status" }), el(""), el(".fields"), el("")];
  let [dataset, preview, started, shown, pending] = [null, null, false, COLUMNS_PER_PAGE, Promise.resolve()];

  function discard() {
    if (dataset && !started) call("DELETE", path`v1/datasets/${dataset.id}`).catch(() => {});
  }

  async function read() {
    let problem;
    try {
      if (!dataset) {
        const given = Object.entries(options).filter(([name, value]) => name in READING && value);
        const progress = el("progress", { "aria-label": "Upload" });
        fill(status, "Uploading and reading… ", progress);
        dataset = await upload("v1/datasets", file, Object.fromEntries(given), (share) => (progress.value = share));
        if (page.signal.aborted) return discard();
      }
      fill(status, "Reading…");
      preview = await call("POST", path`ui/datasets/${dataset.id}/preview`, options);
      problem = preview.problem;
    } catch (error) {
      if (error.status === 401) throw error;
      problem = error.message;
    }
    return draw(problem);
  }

  function control(id, choices, value, change, label) {
    const onchange = (event) => {
      change(event.target.value || null);
      pending = pending.then(read, read);
    };
    const attributes = { id, onchange, "aria-label": label };
    return Array.isArray(choices) ? menu(choices, value ?? "", attributes) : el("input", { ...attributes, value, placeholder: choices });
  }

  function readingField([name, [label, choices]]) {
    const found = preview?.profile.reading[name];
    const guess = options[name] || found == null ? "detect" : `${choices?.find(([value]) => value === found)?.[1] ?? found} (detected)`;
    return field(label, control(name, choices ? [["", guess], ...choices] : guess, options[name], (value) => (options[name] = value)));
  }

  function columnRow(column, i) {
    const { name } = column;
    const retype = (value) => (options.column_types = { ...options.column_types, [name]: value });
    const face = (side) => {
      const others = Object.entries(options.direction).filter(([each]) => each !== name);
      options.direction = Object.fromEntries(side ? [...others, [name, side]] : others);
    };
    const side = Object.hasOwn(options.direction, name) ? options.direction[name] : "";
    const hasSides = side !== "" || (column.type === "numeric" && column.role === "feature");
    return el(
      "tr",
      el("th", { scope: "row" }, name),
      el("td", control(`type-${i}`, TYPES, column.type, retype, `Type of ${name}`)),
      el("td", control(`use-${i}`, USES, useOf(options, column), (use) => setUse(options, name, use), `Use of ${name}`)),
      el("td", hasSides && control(`side-${i}`, SIDES, side, face, `Which side of ${name} matters`)),
      el("td.cells", preview.cells[i].map((cell) => el("span", typeof cell === "number" ? cell : brief(cell)))),
      el("td.note", [column.reason, column.missing > 0 && `${count(column.missing)} missing`].filter(Boolean).join("; ")),
    );
  }

  function draw(problem) {
    const [focused, profile] = [document.activeElement?.id, preview?.profile];
    const applies = ([name]) =>
      !profile || options[name] || name === "date_format" || { csv: name !== "sheet", excel: ["sheet", "header_line"].includes(name) }[profile.reading.format];
    const kinds = [["", profile && !options.kind ? `${profile.kind} (detected)` : "detect"], ["table", "table"], ["series", "series"]];
    fill(status, profile && !problem && describe(profile));
    fill(notes, problem && el("p.problem", { role: "alert" }, problem), profile && warningBox(profile.warnings));
    fill(
      reading,
      profile && field("Table or series", control("kind", kinds, options.kind, (value) => (options.kind = value))),
      Object.entries(READING).filter(applies).map(readingField),
    );
    const rest = (profile?.columns.length ?? 0) - shown;
    const showRest = () => {
      shown = Infinity;
      draw(problem);
    };
    fill(
      columns,
      profile && scrolling("Columns", ["Column", "Type", "Use", "Odd when", "First values", "Note"], el("tbody", profile.columns.slice(0, shown).map(columnRow))),
      rest > 0 && el(".tools", action(`Show ${plural(rest, "more column")}`, showRest)),
    );
    start.disabled = !!problem;
    forSeries.hidden = profile?.kind !== "series";
    if (focused) document.getElementById(focused)?.focus();
  }

  const preset = menu([["fast", "fast: about 30 detectors"], ["balanced", "balanced: about 90"], ["thorough", "thorough: all of them"]], "balanced");
  const method = menu([["auto", "auto: our best"], ["classic", "classic: as published"]], "auto");
  const share = el("input", { type: "number", min: 0, max: 50, step: "any", placeholder: "unknown" });
  const threshold = menu([["share", "as usual"], ["elbow", "from the training rows"], ["own", "the one detector's own"], ["legacy", "as in 0.1.0: flags more"]], "share");
  const rate = el("input", { type: "number", min: 0.0000001, max: 50, step: "any", placeholder: "not set" });
  const trusted = menu([["", "may hold anomalies"], ["true", "are all normal"]], "");
  threshold.addEventListener("change", () => (share.disabled = threshold.value !== "share"));
  const pipeline = menu([["", "none"], ["row-wise", "row-wise: smooth and scale"], ["time-aware", "time-aware: also detrend"], ["grid", "search for the best"]], "");
  pipeline.addEventListener("change", () => {
    if (share.value || rate.value || trusted.value || threshold.value === "own") return;
    threshold.value = pipeline.value ? "elbow" : "share";
    share.disabled = !!pipeline.value;
  });
  const budget = el("input", { type: "number", min: 1, step: "any", placeholder: "none" });
  const names = el("input", { placeholder: "the preset's", spellcheck: "false", autocapitalize: "none" });
  const training = el("input", { type: "number", min: 10, step: 1, placeholder: "automatic" });
  const gap = el("input", { type: "number", min: 0, step: 1, placeholder: "automatic" });
  const [alarms, zone, closed, shapes] = ["not set", "the file's own", "none", "all"].map((placeholder) =>
    el("input", { placeholder, spellcheck: "false", autocapitalize: "none" }),
  );
  alarms.addEventListener("input", () => (rate.disabled = alarms.value.trim() !== ""));
  const checks = menu([["true", "are flagged"], ["false", "are not looked for"]], "true");
  const forSeries = el(
    ".fields",
    { hidden: true },
    field("Alarms to allow", alarms, "False ones, such as 1/week."),
    field("Time zone", zone, "For times in UTC, such as Europe/Rome."),
    field("Closed", closed, "Holidays and maintenance: 2025-12-24..2026-01-06."),
    field("Normal shapes", shapes, "none, or no-trend, no-counter, no-daily, no-weekly, no-drift."),
    field("Broken sensors", checks, "Stuck, pinned at a limit, or missing."),
  );
  const seriesOptions = () => ({
    ...(alarms.value.trim() && { alarm_rate: alarms.value }),
    timezone: zone.value.trim() || null,
    closed: closed.value,
    baseline: shapes.value,
    sensor_checks: checks.value,
  });
  names.addEventListener("input", () => (preset.disabled = names.value.trim() !== ""));

  async function startSelection() {
    await pending;
    if (start.disabled || ![share, rate, budget, training, gap].every((input) => input.reportValidity())) return;
    const selection = await call("POST", "v1/selections", {
      ...options,
      dataset_id: dataset.id,
      preset: preset.value,
      ...(pipeline.value === "grid" ? { grid: names.value.trim() || "ae-process" } : { candidates: names.value.trim() || null, pipeline: pipeline.value }),
      train_rows: training.value || null,
      max_gap: gap.value || null,
      method: method.value,
      contamination: threshold.value !== "share" ? threshold.value : share.value ? share.value / 100 : "auto",
      alarm_rate: rate.value ? rate.value / 100 : null,
      known_good: !!trusted.value,
      budget_seconds: budget.value || null,
      ...(!forSeries.hidden && seriesOptions()),
    });
    started = true;
    location.hash = path`#/selections/${selection.id}`;
  }

  const start = action("Find the best detector", startSelection, ".primary", { disabled: true });
  page.signal.addEventListener("abort", discard);
  page.show(
    heading(file.name, "Check how it was read, then start.", action("Choose another file", page.reload), start),
    card("How it was read", null, status, notes, reading, columns),
    card(
      "Options",
      "The defaults suit most data.",
      el(".fields", field("Candidates", preset), field("Method", method), field("Time limit, seconds", budget)),
      el(
        ".fields",
        field("These rows", trusted, "If all are normal, the model is for finding anomalies in new ones."),
        field("False alarms, %", rate, "Of normal rows. It is 1% if all are normal."),
        field("Share of anomalies, %", share, "In place of false alarms: flag this many."),
      ),
      forSeries,
      el(
        ".fields",
        field("Only these detectors", names, "Names with commas: voting, rotated-conv-ae."),
        field("Rows to train on", training, "The leading ones, taken as normal."),
        field("Longest gap to fill, steps", gap, "For a series."),
        field("Threshold", threshold, "A published detector has its own."),
        field("Pipeline", pipeline, "A search tunes one detector, ae-process unless you name another. Give it a time limit."),
      ),
    ),
    diagnosticsCard(async () => {
      await pending;
      const layout = Object.fromEntries(Object.entries(options).filter(([name]) => name !== "direction"));
      return [dataset, { ...layout, train_rows: training.value || null, pipeline: pipeline.value === "grid" ? null : pipeline.value }];
    }),
  );
  await (pending = read());
}
