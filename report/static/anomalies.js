// The flagged rows or spans, each with the reasons for its score.
import { bar, brief, button, count, el, fill, percent, plural, scrolling } from "./dom.js";

const ANOMALIES_PER_PAGE = 6;
const KINDS = { level_change: "change of level", stuck: "stuck sensor", pinned: "sensor pinned at a limit", missing: "missing sensor" };

const spanTime = (time) => (typeof time === "string" ? brief(time) : String(time));
const hasPeak = (anomaly) => anomaly.steps > 1;

export const rowsLabel = (start, end) => (start === end ? `Row ${start}` : `Rows ${start} to ${end}`);

/** Says where the row is whose values are shown. In a span that is the peak. */
function rowLabel({ peak_time, file_line, row }) {
  if (peak_time == null) return file_line == null ? `Row ${row}` : `Line ${file_line}`;
  return file_line == null ? spanTime(peak_time) : `${spanTime(peak_time)}, line ${file_line}`;
}

export function anomalyLabel(anomaly) {
  if (!hasPeak(anomaly)) return rowLabel(anomaly);
  if (anomaly.start_time != null) return `${spanTime(anomaly.start_time)} to ${spanTime(anomaly.end_time)}`;
  return anomaly.start_line == null ? rowsLabel(anomaly.start, anomaly.end) : `Lines ${anomaly.start_line} to ${anomaly.end_line}`;
}

/** Tells that a span's reasons and values are those of one row. */
export function peakLabel(anomaly) {
  return hasPeak(anomaly) ? `At its peak: ${[rowLabel(anomaly), ...idLabels(anomaly)].join(", ")}` : null;
}

const usualEnds = (usual) => (usual?.levels ? [usual.levels[0], usual.levels[2]] : []);

function describeUsual(value, usual) {
  if (usual?.levels) return `usually ${[...new Set(usualEnds(usual).map((end) => brief(end, [value, ...usualEnds(usual)])))].join(" to ")}`;
  if (!usual?.shares || value == null) return "";
  const found = usual.shares.find(([category]) => category === String(value));
  return found ? `in ${percent(found[1], 1)} of rows` : `in at most ${percent(usual.shares.at(-1)[1], 1)} of rows`;
}

function describeExpected({ rate, actual, expected }) {
  return `${rate ? `rises by ${brief(actual, [expected])} ` : ""}where ${brief(expected, [actual])} was expected`;
}

/** An ID stays as it is, and an amount keeps its cents. */
function cellText(anomaly, name, beside) {
  const value = anomaly.values[name];
  const isAmount = typeof value === "number" && Math.abs(value) < 1e15 && Number(value.toFixed(2)) === value;
  return value != null && (isAmount || Object.hasOwn(anomaly.ids, name)) ? String(value) : brief(value, beside);
}

/** Names each of the row's IDs. They are taken from `values`, where a long number has all its digits. */
export function idLabels(anomaly) {
  return Object.keys(anomaly.ids).map((name) => `${name} ${cellText(anomaly, name)}`);
}

export function reasonList({ reasons }) {
  const sentences = reasons.length ? reasons.map((each) => each.sentence) : ["No one column stands out"];
  return el("ul.reasons", sentences.map((each) => el("li", each)));
}

/** `usual` maps a column to what it usually holds. The columns of the reasons come first, then the drivers. */
export function valuesTable(anomaly, usual) {
  const shares = new Map(anomaly.drivers.map(({ column, share }) => [column, share]));
  const expected = new Map(anomaly.expectations?.map((each) => [each.sensor, each]));
  const named = anomaly.reasons.map((each) => each.column).filter((name) => Object.hasOwn(anomaly.values, name));
  const rows = [...new Set([...named, ...shares.keys(), ...Object.keys(anomaly.values)])].map((name) =>
    el(
      "tr",
      el("th", { scope: "row" }, name),
      el("td", cellText(anomaly, name, [...usualEnds(usual.get(name)), expected.get(name)?.expected])),
      el("td.note", expected.has(name) ? describeExpected(expected.get(name)) : describeUsual(anomaly.values[name], usual.get(name))),
      el("td.tight", shares.has(name) && [bar(shares.get(name), ".red"), percent(shares.get(name))]),
    ),
  );
  const label = `Values of ${anomalyLabel(anomaly)}`;
  return scrolling(label, ["Column", hasPeak(anomaly) ? "At the peak" : "Value", "Elsewhere", "Drives the score"], el("tbody", rows));
}

/** `scores` are those that its own must be told from. */
export function anomalyItem(anomaly, usual, scores, showSpan) {
  const values = el("details", el("summary", "All values"));
  values.addEventListener("toggle", () => values.append(valuesTable(anomaly, usual)), { once: true });
  const named = { "aria-label": `Show ${anomalyLabel(anomaly)} in the chart` };
  const place = hasPeak(anomaly) ? [peakLabel(anomaly), `${plural(anomaly.steps, "step")}: ${anomalyLabel(anomaly)}`] : [...idLabels(anomaly), anomalyLabel(anomaly)];
  return el(
    "li",
    reasonList(anomaly),
    el(
      ".where",
      place.map((each, i) => el(i ? "span.note" : "span", each)),
      anomaly.file_line != null && el("span.note", `row ${anomaly.row} of the scores`),
      el("span.note", `score ${brief(anomaly.score, scores)}`),
      KINDS[anomaly.kind] && el("span.tag", KINDS[anomaly.kind]),
      showSpan && button("Show in the chart", () => showSpan(anomaly), ".link", named),
    ),
    values,
  );
}

/** `fetchMore(count)` gives those after the first `count`, and `showSpan` finds one in the chart. */
export function anomalyList(overview, fetchMore, showSpan) {
  const [known, usual] = [[...overview.anomalies], new Map(overview.usual)];
  const item = (anomaly) => anomalyItem(anomaly, usual, [overview.ranking.recommended.threshold], showSpan);
  if (!known.length) return [el("p", "No row is above the threshold. These come nearest."), el("ol.anomalies", overview.oddest.map(item))];
  const [list, footer] = [el("ol.anomalies"), el("span.note")];

  async function extend() {
    const reachable = fetchMore ? overview.anomaly_count : known.length;
    if (list.children.length >= known.length) {
      const had = known.length;
      const fetched = await fetchMore(had);
      if (known.length > had) return;
      known.push(...fetched);
    }
    list.append(...known.slice(list.children.length, list.children.length + ANOMALIES_PER_PAGE).map(item));
    more.hidden = list.children.length >= reachable;
    fill(footer, `The worst ${count(list.children.length)} of ${count(overview.anomaly_count)}`);
  }

  const more = button("Show more", extend);
  extend();
  return [list, el(".tools", more, footer)];
}
