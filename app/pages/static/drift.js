// What a deployment has served: its scores over time, and the share that it flagged.
import { LEGEND, axis, colour, dashed, dateText, figure, plot } from "./charts.js";
import { card, count, el, percent, plural } from "./dom.js";

const VERDICTS = {
  unknown: ["", "Too few scores to tell"],
  steady: [".good", "No drift"],
  more: [".bad", "Drift: it flags more than it did"],
  fewer: [".bad", "Drift: it flags fewer than it did"],
};

function driftChart({ periods, period_seconds, expected_share }) {
  const node = figure("The share flagged, and the mean and highest score, over time.", 380);
  const x = periods.map((each) => each.start.replace(/Z$/, ""));
  const shares = periods.map((each) => each.flagged / each.scored);
  const flagged = {
    mode: "lines+markers",
    name: "share flagged",
    x,
    y: shares,
    line: { color: colour("anomaly"), width: 1.5 },
    hovertext: periods.map((each) => `version ${each.version}: ${count(each.flagged)} of ${plural(each.scored, "row")}`),
    hoverinfo: "x+text",
  };
  const score = (name, field, tone) => ({
    mode: "lines+markers",
    name,
    x,
    y: periods.map((each) => each[field]),
    yaxis: "y2",
    line: { color: colour(tone), width: 1.5 },
  });
  const changes = periods.flatMap((each, i) => (i && each.version !== periods[i - 1].version ? [i] : []));
  const upright = (i) => ({ type: "line", x0: x[i], x1: x[i], yref: "paper", y0: 0, y1: 1, line: { color: colour("edge"), width: 1 } });
  const top = Math.max(...shares, expected_share ?? 0, 0.01);
  const beside = (moment, periodsOn) => dateText(Date.parse(moment) + 1000 * period_seconds * periodsOn);
  plot(node, [flagged, score("highest score", "highest_score", "normal"), score("mean score", "mean_score", "accent")], {
    ...LEGEND,
    xaxis: axis({ type: "date", anchor: "y2", title: { text: "served (UTC)" }, range: [beside(periods[0].start, -1), beside(periods.at(-1).start, 1)] }),
    yaxis: axis({ domain: [0.52, 1], tickformat: ".1~%", range: [-0.05 * top, 1.1 * top], fixedrange: true }),
    yaxis2: axis({ domain: [0, 0.42], fixedrange: true }),
    shapes: [...changes.map(upright), ...(expected_share == null ? [] : [dashed({ xref: "paper", x0: 0, x1: 1, y0: expected_share, y1: expected_share })])],
    annotations: changes.map((i) => ({ text: `v${periods[i].version}`, x: x[i], yref: "paper", y: 0.47, xanchor: "left", showarrow: false })),
  });
  return node;
}

export function driftCard(drift, isKeeping, toggle) {
  if (!drift.periods.length) {
    const note = isKeeping ? "No score has been kept in the last 30 days." : toggle ? "Keep the scores that it serves, to see them here and to notice drift." : "It keeps no scores.";
    return card("Served scores", note, toggle && el(".tools", toggle));
  }
  const [toneClass, verdict] = isKeeping ? VERDICTS[drift.status] : ["", "Scores are no longer kept, so drift is unknown"];
  const expected = drift.expected_share == null ? "" : `, against ${percent(drift.expected_share, 1)} in training (the dashed line)`;
  return card(
    "Served scores",
    null,
    el(`p.big${toneClass}`, verdict),
    drift.recent_rows > 0 && el("p", `Version ${drift.version} flagged ${percent(drift.recent_share, 1)} of its last ${plural(drift.recent_rows, "row")}${expected}.`),
    isKeeping && drift.status === "more" && el("p.note", "Either the process has a real fault, or it has moved on and the model needs a refit. Look at the rows first."),
    driftChart(drift),
    toggle && el(".tools", toggle),
  );
}
