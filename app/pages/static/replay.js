// A past log through a deployment: how often it would have raised an incident, and how early.
import { alarmFields } from "./alarms.js";
import { chosenFile, upload } from "./api.js";
import { field, reportingForm } from "./components.js";
import { brief, button, card, count, el, fill, percent, plural, saveAs, scrolling, warningBox } from "./dom.js";
import { keepDraft } from "./drafts.js";
import { IF_EVENTS_ZONED, typedEvents } from "./events.js";
import { driverText } from "./incidents.js";
import { optionFields, readingFields, zones } from "./options.js";
import { KINDS, durationText, momentText } from "./stream_labels.js";

const MAX_ROWS = 200;
const ZONES = {
  events_timezone: ["Their time zone", "as in the log", null, zones()],
  scores_timezone: ["Time zone of the log", IF_EVENTS_ZONED, null, { ...zones(), size: 28 }],
};

/** Gives a lead's length, and which side of the failure it is on. */
function leadWords(lead, isDated) {
  return [isDated ? durationText(Math.abs(lead)) : brief(Math.abs(lead)), lead < 0 ? "late" : "before"];
}

function table(label, headings, items, cells) {
  if (!items.length) return null;
  const rows = items.slice(0, MAX_ROWS).map((item) => el("tr", cells(item).map((cell) => el("td.tight", cell))));
  const rest = items.length > MAX_ROWS && el("p.note", `These are the first ${MAX_ROWS} of ${count(items.length)}. The JSON has them all.`);
  return [el("h3", label), scrolling(label, headings, el("tbody", rows)), rest];
}

function resultSections(result) {
  const { incidents, events, weeks } = result;
  const [isDated, isJudged] = [weeks != null, result.events_found != null];
  const rate = (number) => String(Number(number.toPrecision(3)));
  const figures = [
    ["Incidents", count(incidents.length), `in ${plural(result.rows, "row")}`],
    isDated && ["A week", rate(result.incidents_per_week), `over ${durationText(weeks * 7 * 86_400)}`],
    ["Time in alarm", percent(result.time_in_alarm, 1)],
    isJudged && ["Failures found", `${result.events_found} of ${events.length}`],
    isJudged && ["False incidents", count(result.false_incidents), isDated && `${rate(result.false_incidents_per_week)} a week`],
    result.median_lead != null && ["Median lead", ...leadWords(result.median_lead, isDated)],
  ];
  const failure = ({ start_time, incident, lead }) => [momentText(start_time), incident ?? el("b.bad", "missed"), lead != null && leadWords(lead, isDated).join(" ")];
  const incident = (each) => [
    each.id,
    KINDS[each.kind],
    momentText(each.start_time),
    each.end_time == null ? "still open" : momentText(each.end_time),
    momentText(each.alert_time),
    driverText(each),
    ...(isJudged ? [each.explained != null && (each.explained ? "yes" : "no")] : []),
  ];
  return [
    el("dl.figures", figures.filter(Boolean).map(([name, value, note]) => el("", el("dt", name), el("dd.big", value), note && el("dd.note", note)))),
    warningBox(result.warnings),
    table("The known failures", ["Began", "Incident", "Alert came"], events, failure),
    table("The replay's incidents", ["Number", "Kind", "Start", "End", "Alert", "Sensors", ...(isJudged ? ["Near a failure"] : [])], incidents, incident),
    el(".tools", button("Save as JSON", () => saveAs(new Blob([JSON.stringify(result)]), "replay.json"))),
  ];
}

export function replayCard(address) {
  const [file, alarms, status, results] = [el("input", { type: "file", required: true }), alarmFields(), el("p.note", { role: "status" }), el(".replayed")];
  const text = (name, placeholder) => el("input", { name, placeholder, size: 12, autocomplete: "off" });
  const failures = el("textarea", { name: "events", rows: 3, cols: 42, placeholder: "2024-03-05 14:30\n2024-04-18 06:10, 2024-04-18 09:00" });

  async function replay(fields) {
    if (fields.events) fields.events = JSON.stringify(typedEvents(fields.events));
    const report = (share) => fill(status, share < 1 ? "Uploading…" : "Replaying…");
    fill(results);
    fill(status);
    const log = await chosenFile(file);
    report(0);
    const result = await upload(`${address}/replay`, log, fields, report).finally(() => fill(status));
    fill(status, `The replay raised ${plural(result.incidents.length, "incident")}.`);
    fill(results, resultSections(result));
  }

  const form = reportingForm(
    "Replay",
    replay,
    el(".fields", field("A past log", file), field("Known failures, if any: one a line; add an end after a comma", failures), optionFields(ZONES)),
    el(".fields", alarms.nodes, field("A warning counts for", text("window", "automatic")), field("As the stream", text("stream", "any")), el("button", "Replay")),
    readingFields(),
  );
  keepDraft(`${address}/replay`, form);
  // A stream does not record whether its times had a zone, so a guess could move every failure.
  const { events_timezone: eventZone, scores_timezone: logZone } = form.elements;
  (eventZone.oninput = () => {
    logZone.required = eventZone.value.trim() !== "";
    logZone.placeholder = logZone.required ? "UTC, if its times name one" : IF_EVENTS_ZONED;
  })();
  const node = card("Replay a log", "Try settings on the past before they wake anyone. An empty setting is the one in force. Nothing is stored, and no alert is sent.", form, status, results);
  return { node, show: (inForce) => alarms.show({}, inForce) };
}
