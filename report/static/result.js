// A whole result. The service's page and report.html differ only in the `source` that they give.
import { anomalyList, idLabels } from "./anomalies.js";
import { agreementChart, projectionChart } from "./charts.js";
import { card, count, el, percent, plural, warningBox } from "./dom.js";
import { ensembleCard } from "./ensembles.js";
import { seriesChart, surroundings } from "./lines.js";
import { rankingTable } from "./ranking.js";
import { thresholdCard } from "./threshold.js";

function memberList(ranking) {
  const members = ranking.recommended.members;
  const even = members.every((member) => member.weight === members[0].weight);
  const item = ({ name, role, weight }) =>
    el("li", el("span.name", name), el("span.note", [role, !even && percent(weight)].filter(Boolean).join(", ")));
  return members.length > 1 && el("ul.members", members.map(item));
}

function summaryCards({ ranking, words }) {
  // Only "Sure" has been measured against labels. A stable choice can still be a poor one.
  const toneClass = { Sure: ".good", "Weak evidence": ".warn", Unsure: ".bad", Unstable: ".bad" }[words.sureness] ?? "";
  return el(
    ".summary",
    card("We recommend", null, el("p.big", words.recommended), el("p", words.why), memberList(ranking)),
    card(
      "It flags",
      null,
      el("p.big", el("span.bad", count(ranking.recommended.flagged)), " ", el("small", words.flagged)),
      el("p", words.threshold),
    ),
    card("How sure", null, el(`p.big${toneClass}`, words.sureness), el("p", words.stability), el("p.note", words.caveat)),
  );
}

function baselineList({ baselines = [] }) {
  const items = baselines.map(({ sensor, description }) => el("li", el("b", sensor), `: ${description}`));
  const title = `What is taken as normal in ${plural(items.length, "sensor")}`;
  return items.length > 0 && el("details", { open: items.length <= 3 }, el("summary", title), el("ul", items));
}

export function describeRun(ranking) {
  const kind = ranking.series ? `A series of ${plural(ranking.rows.total, "step")}` : `A table of ${plural(ranking.rows.total, "row")}`;
  const verdicts = ranking.learned_from?.verdicts;
  return [kind, `method ${ranking.method}`, verdicts && plural(verdicts, "verdict")].filter(Boolean).join(" · ");
}

/**
 * Gives the `sections`, and `saveRanking`.
 * `source` has `sensors` and `lines` for a series, and perhaps `moreAnomalies`, `exportCandidate`, `memberScores` and `saveThreshold`.
 */
export function resultView(overview, source) {
  const { ranking, projection } = overview;
  const { threshold, members } = ranking.recommended;
  const series = ranking.series && seriesChart(source.sensors, threshold, source.lines);
  const knownIds = new Map([...overview.anomalies, ...overview.oddest].map((each) => [each.row, idLabels(each)]));
  const showSpan = (span) =>
    series.zoomTo(surroundings(span, ranking.series), span.drivers.map((each) => each.column));
  const agreement = ranking.ranking.length > 1 && card(
    "Which candidates agree",
    "A blue block is a group that orders the rows alike. Orange pairs contradict each other. Point at a pair for its names.",
    agreementChart(overview.agreement, members.map((member) => member.name)),
  );
  const table = rankingTable(ranking, source.exportCandidate, overview.surrogates);
  const sections = [
    summaryCards(overview),
    warningBox(ranking.warnings, ranking.warnings.length < 3),
    series
      ? card("Over time", `Red bars are flagged. Drag across the chart to zoom.${source.zoomNote ?? ""}`, series.node, baselineList(ranking))
      : card("The rows, flattened", "Flagged rows are red. One that looks central is odd in another direction.", projectionChart(projection, threshold, knownIds)),
    card(
      overview.anomaly_count ? "Why each was flagged" : "The oddest rows",
      "Worst first. Under All values, a bar shows each column's part in the score.",
      anomalyList(overview, source.moreAnomalies, series && showSpan),
    ),
    thresholdCard(overview, source.saveThreshold),
    ensembleCard(overview.ensembles, source.memberScores),
    card(
      "Ranking",
      "The surrogates are evidence without labels; higher is better. Another aggregation changes the order, not the recommended model.",
      table.node,
    ),
    agreement,
  ];
  return { sections, saveRanking: table.save };
}
