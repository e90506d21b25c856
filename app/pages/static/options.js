// The controls of a file's and a selection's options, each as [label, placeholder or choices, hint, attributes].
// A placeholder is a word for the default, or a value that can be typed as it stands.
import { field, menu } from "./components.js";
import { el } from "./dom.js";

export const YES_OR_NO = [["", "no"], ["true", "yes"]];

/** Lists a menu's choices: the default, then values that are their own labels. */
export const choices = (first, ...rest) => [["", first], ...rest.map((each) => [each, each])];

export const zones = () => ({ size: 22, suggestions: ["UTC", ...Intl.supportedValuesOf("timeZone")] });
const number = (min, max, step = "any") => ({ type: "number", min, max, step });

export const READING = {
  separator: ["Separator", [["", "detect"], [",", "comma"], [";", "semicolon"], ["tab", "tab"], ["|", "pipe"], ["space", "space"]]],
  decimal: ["Decimal mark", [["", "detect"], [".", "point"], [",", "comma"]]],
  date_format: ["Dates", "detect", "Their order, or a pattern: %d/%m/%Y.", { size: 22, suggestions: ["day-first", "month-first"] }],
  header_line: ["Line of the names", "detect", "From 1, or 0 for none."],
  encoding: ["Encoding", "detect"],
  sheet: ["Sheet", "detect"],
};
export const KIND = { kind: ["Table or series", choices("detect", "table", "series")] };

export const TIMELINE = {
  timezone: ["Time zone", "the file's own", "For times in UTC, such as Europe/Rome.", zones()],
  closed: ["Closed", "none", "Holidays and maintenance: 2025-12-24..2026-01-06."],
  max_gap: ["Longest gap to fill", "automatic", "Steps, or a time such as 8h."],
};
export const TIME_GRID = {
  step: ["Step", "the file's own", "Puts the readings on a grid, such as 10min."],
  combine: ["Combine a step's readings by", "mean", "mean, min or max; for one sensor, flow=max."],
  period: ["Period", "detect", "A time such as 1d, steps, or 0 for none."],
  fill: ["Curve across a gap", choices("automatic", "linear", "quadratic", "cubic")],
  min_coverage: ["Least coverage", "automatic", "A sensor that reports for a smaller share of the time is dropped.", number(0, 1)],
  causal: ["Never look ahead", YES_OR_NO, "So that no score waits for later rows."],
};

export const SEARCH = {
  preset: ["Candidates", [["fast", "fast: about 30 detectors"], ["", "balanced: about 90"], ["thorough", "thorough: all of them"]]],
  method: ["Method", [["", "auto: our best"], ["classic", "classic: as published"]]],
  budget_seconds: ["Time limit, seconds", "none", null, number(1)],
};
export const SENSITIVITY = {
  known_good: ["These rows", [["", "may hold anomalies"], ["true", "are all normal"]], "If all are normal, the model is for finding anomalies in new ones."],
  alarm_percent: ["False alarms, %", "not set", "Of normal rows. It is 1% if all are normal.", number(0.0000001, 50)],
  contamination: ["Share of anomalies, %", "unknown", "In place of false alarms: flag this many.", number(0, 50)],
};
export const FOR_SERIES = {
  alarm_rate: ["Alarms to allow", "not set", "False ones, such as 1/week."],
  baseline: ["Normal shapes", "all", "none, or no-trend, no-counter, no-daily, no-weekly, no-drift."],
  sensor_checks: ["Broken sensors", [["", "are flagged"], ["false", "are not looked for"]], "Stuck, pinned at a limit, or missing."],
};
export const TRAINING = {
  candidates: ["Only these detectors", "the preset's", "Names with commas: voting, rotated-conv-ae."],
  train_rows: ["Rows to train on", "automatic", "The leading ones, taken as normal.", number(10, null, 1)],
  threshold: ["Threshold", [["", "as usual"], ["elbow", "from the training rows"], ["own", "the one detector's own"], ["legacy", "as in 0.1.0: flags more"]], "A published detector has its own."],
  pipeline: [
    "Pipeline",
    [["", "none"], ["row-wise", "row-wise: smooth and scale"], ["time-aware", "time-aware: also detrend"], ["grid", "search for the best"]],
    "A search tunes one detector, ae-process unless you name another. Give it a time limit.",
  ],
};

/** The options that name columns. The first four take several. */
export const USES = {
  keep: "feature",
  ignore: "left out",
  id_columns: "ID, names the row",
  peers: "peers, to compare within",
  time_column: "time axis",
  group_by: "one selection each",
  label_column: "labels, to judge by",
  training_labels: "labels, to learn from",
  sensor_column: "sensor's name",
  value_column: "sensor's reading",
};

/** What the preview calls each option. */
export const LABELS = new Map([
  ...[READING, KIND, TIMELINE, TIME_GRID, SEARCH, SENSITIVITY, FOR_SERIES, TRAINING].flatMap(Object.entries).map(([name, [label]]) => [name, label]),
  ...Object.entries(USES).map(([name, use]) => [name, `Use: ${use}`]),
  ["column_types", "Type"],
  ["direction", "Odd when"],
]);

let lists = 0;

/** Each control is named as the option that it sets, by which a message finds it. */
export function optionFields(options) {
  return Object.entries(options).map(([name, [label, placeholder, hint, { suggestions, ...attributes } = {}]]) => {
    if (Array.isArray(placeholder)) return field(label, menu(placeholder, "", { name }), hint);
    const list = suggestions && el("datalist", { id: `suggestions-${lists++}` }, suggestions.map((value) => el("option", { value })));
    const plain = { size: Math.max(12, placeholder.length), spellcheck: "false", autocapitalize: "none", autocomplete: "off" };
    return [field(label, el("input", { name, placeholder, list: list?.id, ...plain, ...attributes }), hint), list];
  });
}

/** Builds the fields of some options, folded away. */
export function foldedFields(summary, ...groups) {
  return el("details", el("summary", summary), groups.map((each) => el(".fields", optionFields(each))));
}

export const readingFields = (...more) => foldedFields("Reading the file", ...more, READING);
