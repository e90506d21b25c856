// A selection's candidates, judged by the times of known failures.
import { Problem, chosenFile, download, get, nameOf, path, uploadAsJob } from "./api.js";
import { purgeCharts } from "./charts.js";
import { action, field, heading, reportingForm } from "./components.js";
import { button, card, el, fill, saveAs } from "./dom.js";
import { keepDraft } from "./drafts.js";
import { eventSections } from "./event_result.js";
import { READING, optionFields, zones } from "./options.js";

const AGGREGATIONS = [
  ["", "Mean"],
  ["median", "Median"],
  ["max", "Highest"],
  ["ccdf", "Share above τ (ccdf)"],
  ["nab", "Mean that favours early (nab)"],
  ["nab_sum", "Sum that favours early"],
];
export const IF_EVENTS_ZONED = "UTC, if the events have one";

/** A log whose times had a zone is held in UTC, and needs no field. */
function zoneOptions(isInUtc) {
  return {
    events_timezone: ["Time zone of the events", isInUtc ? "UTC" : "as in the log", "For times that name none.", zones()],
    ...(!isInUtc && { scores_timezone: ["Time zone of the log", IF_EVENTS_ZONED, "Its times name none.", { ...zones(), size: 28 }] }),
  };
}

function evaluationFields(ranking, dated, isInUtc) {
  const tick = (name, label) => el("label", el("input", { type: "checkbox", name, value: "true" }), label);
  const length = (example) => (dated ? `Such as ${example}.` : "A number.");
  const counts = [5, 20].filter((each) => each < ranking.length).map((each) => [each, `The first ${each}`]);
  const usual = {
    window: ["A warning counts for", dated ? "6h" : "auto"],
    aggregation: ["A window's score", AGGREGATIONS],
    first: ["Candidates", [["", `All ${ranking.length}`], ...counts]],
    ...(dated && zoneOptions(isInUtc)),
  };
  const more = [
    {
      lengths: ["Window lengths to compare", "automatic", dated ? "With commas, such as 1h, 6h, 2d." : "Numbers, with commas."],
      margin: ["Left out after an end", dated ? "30min" : "0"],
      after: ["Judge only after", "the start", dated ? "A date and time." : "A number."],
      tau: ["τ for ccdf", "automatic", "By default the 95% quantile."],
      gamma: ["γ of range recall", "0"],
    },
    {
      alpha: ["Make alarms at α", "not set", "From 0 to 1."],
      non_trigger: ["Pause after an alarm", "none", length("1h")],
      counter_window: ["Count alarms within", "not set", length("30min")],
      counter_alarms: ["Alarms to exceed in that time", "not set", "A number."],
    },
    { start_column: ["Column of starts", "detect"], end_column: ["Column of ends", "detect"], ...READING },
  ];
  const ticks = [
    tick("every", "Compare every aggregation"),
    tick("pool_negatives", "Pool the negative windows"),
    tick("hindsight", "Let scores read later rows"),
    tick("xgbod", "Also train XGBOD on the earlier events"),
  ];
  return [el(".fields", optionFields(usual)), el("details", el("summary", "More options"), [...more.map(optionFields), ticks].map((each) => el(".fields", each)))];
}

function optionsOf({ first, every, ...options }, ranking, isInUtc) {
  delete options.events;
  if (first) options.candidates = ranking.slice(0, first).map((each) => each.name);
  if (every) options.aggregation = [options.aggregation ?? "mean", "all"];
  // Left to itself, the service would take the log for UTC and move every failure.
  if (!isInUtc) options.scores_timezone ??= options.events_timezone;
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
  const [typed, chosen] = [el("textarea", { name: "events", rows: 4, cols: 42, placeholder: example }), el("input", { type: "file" })];
  // Whichever was given last counts.
  typed.addEventListener("input", () => (chosen.value = ""));
  chosen.addEventListener("change", () => (typed.value = ""));
  async function read() {
    if (chosen.files.length) {
      // A copy, so that drawing another detector later sends the same events.
      const file = await chosenFile(chosen);
      return new File([await file.arrayBuffer()], file.name);
    }
    const lines = typedEvents(typed.value);
    if (!lines.length) throw new Problem(422, "Type when the failures began, or choose a file of them.");
    return new File([JSON.stringify(lines)], "events.json");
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
  const isInUtc = dated && (await get(path`ui/selections/${id}/in-utc`));
  const [events, which] = [eventFields(dated), { selection_id: id, revision }];
  const [status, results] = [el("", { role: "status" }), el(".sections.pins")];
  const save = (name) => download(`${address}/${path`artifact?candidate=${name}&revision=${revision}`}`, `${name}.uoms`);
  const evaluate = (file, options, onJob) => uploadAsJob("v1/evaluations/events", file, { options: JSON.stringify({ ...options, ...which }) }, { onJob });
  let runs = 0;

  /** The last step of an evaluation is its answer. The others are candidates that score every row. */
  function showProgress({ progress: { done, total } }) {
    const isScoring = done < total - 1;
    const note = isScoring ? "Each candidate is scoring every row. That is done once, and goes on if you leave." : "Evaluating…";
    if (status.textContent !== note) fill(status, el("p.note", note), isScoring && el("progress", { "aria-label": "Candidates that have scored every row" }));
    Object.assign(status.querySelector("progress") ?? {}, { max: total - 1, value: done });
  }

  async function show(file, options, first, onJob) {
    const [run, result] = [runs, await evaluate(file, { ...options, detector: first }, onJob)];
    if (page.signal.aborted || run !== runs) return;
    const draw = (name) => show(file, options, name).then(() => results.scrollIntoView());
    const exportBest = result.best && [
      action("Download the winner", () => save(result.best.name), ".primary"),
      button("Save as JSON", () => saveAs(new Blob([JSON.stringify(result)]), "evaluation.json")),
    ];
    purgeCharts(results);
    fill(results, eventSections(result, { first, exportBest, tools: [["Draw", draw], ["Download", save]] }));
  }

  async function run(fields) {
    runs++;
    purgeCharts(results);
    fill(results);
    fill(status, el("p.note", "Evaluating…"));
    const [file, options] = [await events.read(), optionsOf(fields, ranking, isInUtc)];
    await show(file, options, undefined, showProgress);
  }

  const submit = (fields) => run(fields).finally(() => fill(status));
  const form = reportingForm("Evaluation", submit, events.node, evaluationFields(ranking, dated, isInUtc), el(".tools", el("button.primary", "Evaluate")));
  keepDraft(address, form);
  const { events_timezone: eventZone, scores_timezone: logZone } = form.elements;
  if (logZone) (eventZone.oninput = () => (logZone.placeholder = eventZone.value.trim() || IF_EVENTS_ZONED))();
  const unit = dated ? "" : series.time_column ? ` Times are values of ${series.time_column}.` : " Times are row numbers, from 0.";
  page.show(title, card("Known failures", `They only judge: the ranking and the recommended model stay as they are.${unit}`, form, status), results);
}
