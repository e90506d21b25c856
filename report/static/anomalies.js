// The flagged rows or spans, each with the columns that drove its score.
import { bar, brief, button, count, el, fill, percent, plural, scrolling } from "./dom.js";

const ANOMALIES_PER_PAGE = 6;
const MIN_DRIVER_SHARE = 0.15;
const KINDS = { level_change: "change of level", stuck: "stuck sensor", pinned: "sensor pinned at a limit", missing: "missing sensor" };

export function anomalyLabel(anomaly) {
  if (anomaly.start == null) return `Row ${anomaly.row}`;
  if (anomaly.start_time != null) {
    const start = typeof anomaly.start_time === "string" ? brief(anomaly.start_time) : anomaly.start_time;
    return `${start}, ${plural(anomaly.steps, "step")}`;
  }
  return anomaly.start === anomaly.end ? `Row ${anomaly.start}` : `Rows ${anomaly.start} to ${anomaly.end}`;
}

function describeUsual(value, usual) {
  if (usual?.levels) return `usually ${brief(usual.levels[0])} to ${brief(usual.levels[2])}`;
  if (!usual?.shares || value == null) return "";
  const found = usual.shares.find(([category]) => category === String(value));
  return found ? `in ${percent(found[1], 1)} of rows` : "rare";
}

function driverItem(anomaly, { column, share }, usual, isSeries) {
  const [value, levels] = [anomaly.values[column], usual?.levels];
  const known = anomaly.expectations?.find((each) => each.sensor === column);
  if (known) {
    const happened = ` ${known.rate ? "rises by" : "is"} ${brief(known.actual)} `;
    return el("li", bar(share, ".red"), el("b", column), happened, el("span.note", `where ${brief(known.expected)} was expected`));
  }
  const ordinary = share >= MIN_DRIVER_SHARE && levels && value != null && levels[0] <= value && value <= levels[2];
  const odd = isSeries ? ", but odd at this moment" : ", but odd beside the other columns";
  return el(
    "li",
    bar(share, ".red"),
    el("b", column),
    ` is ${brief(value)} `,
    el("span.note", describeUsual(value, usual), ordinary && odd),
  );
}

/** `usual` maps a column to what it usually holds. The drivers come first. */
export function valuesTable(anomaly, usual) {
  const shares = new Map(anomaly.drivers.map(({ column, share }) => [column, share]));
  const names = [...new Set([...shares.keys(), ...Object.keys(anomaly.values)])];
  const rows = names.map((name) =>
    el(
      "tr",
      el("th", { scope: "row" }, name),
      el("td", brief(anomaly.values[name])),
      el("td.note", describeUsual(anomaly.values[name], usual.get(name))),
      el("td.tight", shares.has(name) && [bar(shares.get(name), ".red"), percent(shares.get(name))]),
    ),
  );
  const label = `Values of ${anomalyLabel(anomaly)}`;
  return scrolling(label, ["Column", "Value", "Elsewhere", "Drives the score"], el("tbody", rows));
}

export function anomalyItem(anomaly, usual, showSpan) {
  const values = el("details", el("summary", "All values"));
  values.addEventListener("toggle", () => values.append(valuesTable(anomaly, usual)), { once: true });
  const named = { "aria-label": `Show ${anomalyLabel(anomaly)} in the chart` };
  const drivers = anomaly.drivers.map((each) => driverItem(anomaly, each, usual.get(each.column), anomaly.start != null));
  return el(
    "li",
    el(
      ".where",
      el("b", anomalyLabel(anomaly)),
      KINDS[anomaly.kind] && el("span.tag", KINDS[anomaly.kind]),
      el("span.note", `score ${brief(anomaly.score)}`),
      showSpan && button("Show in the chart", () => showSpan(anomaly), ".link", named),
    ),
    el(".why", el("ul", drivers), values),
  );
}

/** `fetchMore(count)` gives those after the first `count`, and `showSpan` finds one in the chart. */
export function anomalyList(overview, fetchMore, showSpan) {
  const [known, usual] = [[...overview.anomalies], new Map(overview.usual)];
  const item = (anomaly) => anomalyItem(anomaly, usual, showSpan);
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
