// A selection's candidates, judged by the times of known failures.
import { Problem, call, download, get, nameOf, path, upload } from "./api.js";
import { purgeCharts } from "./charts.js";
import { action, field, filledFields, heading, menu, oneAtATime } from "./components.js";
import { button, card, el, fill, saveAs } from "./dom.js";
import { eventSections } from "./event_result.js";

const AGGREGATIONS = [
  ["mean", "Mean"],
  ["median", "Median"],
  ["max", "Highest"],
  ["ccdf", "Share above τ (ccdf)"],
  ["nab", "Mean that favours early (nab)"],
  ["nab_sum", "Sum that favours early"],
];

/** Each control is named as the option that it sets. */
function optionFields(ranking, dated) {
  const text = (name, placeholder, more = {}) => el("input", { name, placeholder, size: 12, autocomplete: "off", ...more });
  const tick = (name, label) => el("label", el("input", { type: "checkbox", name, value: "true" }), label);
  const length = (example) => (dated ? `such as ${example}` : "a number");
  const counts = [5, 20].filter((each) => each < ranking.length).map((each) => [each, `The first ${each}`]);
  const zone = (name, placeholder) => text(name, placeholder, { list: "zones", size: 22 });
  const zones = ["UTC", ...Intl.supportedValuesOf("timeZone")].map((value) => el("option", { value }));
  const usual = [
    field("A warning counts for", text("window", dated ? "6h" : "auto")),
    field("A window's score", menu(AGGREGATIONS, "mean", { name: "aggregation" })),
    field("Candidates", menu([["", `All ${ranking.length}`], ...counts], "", { name: "first" })),
    dated && [field("Time zone of the events", zone("events_timezone", "as in the log")), el("datalist", { id: "zones" }, zones)],
  ];
  const more = [
    [
      field("Window lengths to compare", text("lengths", dated ? "1h to 48h" : "around the window")),
      field("Left out after an end", text("margin", dated ? "30min" : "0")),
      field("Judge only after", text("after", dated ? "a date and time" : "a number")),
      field("τ for ccdf", text("tau", "95% quantile")),
      field("γ of range recall", text("gamma", "0")),
    ],
    [
      field("Make alarms at α", text("alpha", "0 to 1")),
      field("Pause after an alarm", text("non_trigger", length("1h"))),
      field("Count alarms within", text("counter_window", length("30min"))),
      field("and need more than", text("counter_alarms", "a number")),
    ],
    [
      field("Column of starts", text("start_column", "detected")),
      field("Column of ends", text("end_column", "detected")),
      field("Sheet", text("sheet", "detected")),
      dated && field("Dates are", menu([["", "detected"], ["day-first", "day first"], ["month-first", "month first"]], "", { name: "date_format" })),
      dated && field("Time zone of the log, if it names none", zone("scores_timezone", "as in the events")),
    ],
    [
      tick("every", "Compare every aggregation"),
      tick("pool_negatives", "Pool the negative windows"),
      tick("hindsight", "Let scores read later rows"),
      tick("xgbod", "Also train XGBOD on the earlier events"),
    ],
  ];
  return [el(".fields", usual), el("details", el("summary", "More options"), more.map((each) => el(".fields", each)))];
}

function optionsOf(form, ranking) {
  const { first, every, ...options } = Object.fromEntries(filledFields(form));
  if (first) options.candidates = ranking.slice(0, first).map((each) => each.name);
  if (every) options.aggregation += ",all";
  return options;
}

/** A comma inside a date, as in "March 5, 2024", does not separate a start from an end. */
function startAndEnd(line) {
  const [start, ...rest] = line.split(/\s*(?:[;\t]|,(?=\s*\d+[-./]\w+[-./])|(?<=^-?\d+(?:\.\d+)?|:\d\d(?: ?[ap]m)?),|,$)\s*/i);
  return { start, end: rest.join(" ").trim() || null };
}

/** Reads events that were typed one a line. */
export function typedEvents(text) {
  return text.split("\n").map((each) => each.trim()).filter(Boolean).map(startAndEnd);
}

function eventFields(dated) {
  const example = dated ? "2024-03-05 14:30\n2024-04-18 06:10, 2024-04-18 09:00" : "1200\n3400, 3520";
  const [typed, chosen] = [el("textarea", { rows: 4, cols: 42, placeholder: example }), el("input", { type: "file" })];
  // Whichever was given last counts.
  typed.addEventListener("input", () => (chosen.value = ""));
  chosen.addEventListener("change", () => (typed.value = ""));
  async function read() {
    const [file] = chosen.files;
    const lines = typedEvents(typed.value);
    if (!file && !lines.length) throw new Problem(422, "Type when the failures began, or choose a file of them.");
    if (!file) return new File([JSON.stringify(lines)], "events.json");
    // The file is copied, since a browser will not send a file again once it has been edited.
    const content = await file.arrayBuffer().catch(() => {
      chosen.value = "";
      throw new Problem(422, "The file has changed. Choose it again.");
    });
    return new File([content], file.name);
  }
  const node = el(".fields", field("Failure times, one a line; add an end after a comma", typed), field("Or a file of them", chosen));
  return { node, read };
}

export async function eventsPage(page, id) {
  const address = path`v1/selections/${id}`;
  const selection = await get(address);
  const { ranking, series, revision } = await get(`${address}/ranking`);
  const back = el("a.button", { href: path`#/selections/${id}` }, "Back to the result");
  const title = heading("Which candidates warned in time?", await nameOf(selection), back);
  if (!series) return page.show(title, el("p.problem", "Events need a series, and this selection is of a table."));

  const dated = ["seconds", "months"].includes(series.step.unit);
  const [events, which] = [eventFields(dated), { selection_id: id, revision }];
  const [status, errors] = [el("", { role: "status" }), el("", { role: "alert" })];
  const results = el("");
  Object.assign(results.style, { display: "grid", gap: "16px", gridTemplateColumns: "minmax(0, 1fr)" });
  const save = (name) => download(`${address}/${path`artifact?candidate=${name}&revision=${revision}`}`, `${name}.uoms`);
  const evaluate = (file, options) => upload("v1/evaluations/events", file, { options: JSON.stringify({ ...options, ...which }) });

  async function scoreEveryRow({ candidates }) {
    const meter = el("progress", { "aria-label": "Candidates that have scored every row" });
    fill(status, el("p.note", "Each candidate is scoring every row. That is done once, and goes on if you leave."), meter);
    while (!page.signal.aborted) {
      const { done, total } = await call("POST", "ui/evaluations/scoring", { ...which, candidates });
      Object.assign(meter, { max: total, value: done });
      if (done === total) break;
    }
  }

  async function withStatus(work) {
    fill(errors);
    fill(status, el("p.note", "Evaluating…"));
    try {
      await work();
    } catch (error) {
      if (![413, 422].includes(error.status)) throw error;
      fill(errors, el("p.problem", error.message));
    } finally {
      fill(status);
    }
  }

  async function show(file, options, first) {
    const result = await evaluate(file, { ...options, detector: first });
    const draw = (name) => withStatus(() => show(file, options, name)).then(() => results.scrollIntoView());
    const exportBest = result.best && [
      action("Download the winner", () => save(result.best.name), ".primary"),
      button("Save as JSON", () => saveAs(new Blob([JSON.stringify(result)]), "evaluation.json")),
    ];
    purgeCharts(results);
    fill(results, eventSections(result, { first, exportBest, tools: [["Draw", draw], ["Download", save]] }));
  }

  async function run() {
    const [file, options] = [await events.read(), optionsOf(form, ranking)];
    // The recommended model alone is quick, and shows a mistake before the long wait.
    await evaluate(file, { ...options, candidates: ["recommended"], xgbod: false });
    await scoreEveryRow(options);
    fill(status, el("p.note", "Evaluating…"));
    if (!page.signal.aborted) await show(file, options);
  }

  const onsubmit = oneAtATime(() => withStatus(run));
  const form = el("form", { onsubmit }, events.node, optionFields(ranking, dated), el(".tools", el("button.primary", "Evaluate")));
  const unit = dated ? "" : series.time_column ? ` Times are values of ${series.time_column}.` : " Times are row numbers, from 0.";
  page.show(
    title,
    card("Known failures", `They only judge: the ranking and the recommended model stay as they are.${unit}`, form, status, errors),
    results,
  );
}
