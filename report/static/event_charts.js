// The charts of an event evaluation.
import { LEGEND, axis, bandTrace, colour, dateText, escapeLabel, figure, plot } from "./charts.js";
import { plural } from "./dom.js";

const STROKES = [
  ["accent", "solid"],
  ["warn", "solid"],
  ["good", "solid"],
  ["anomaly", "dot"],
  ["normal", "dash"],
  ["text", "dashdot"],
];
export const MAX_RANKED = 12;

const shareAxis = (text) => axis({ title: { text }, range: [-0.02, 1.02], fixedrange: true });
const faint = () => ({ color: colour("edge"), width: 1, dash: "dash" });

/** Makes a line for each detector that has a chart, always in the same stroke. */
function detectorLines(result, points) {
  return result.charts.map(({ name }, i) => ({
    mode: "lines",
    name: escapeLabel(name, 28),
    line: { color: colour(STROKES[i][0]), dash: STROKES[i][1], width: 2 },
    ...points(result.detectors.find((each) => each.name === name)),
  }));
}

export function timelineChart(result, { name, line }) {
  const node = figure(`The scores of ${name} over time, with the window before each event shaded.`, 280);
  const dated = result.unit === "seconds";
  const place = (moment) => (dated ? Date.parse(`${moment}Z`) : moment);
  const x = (at) => (dated ? dateText(at) : at);
  const scale = dated ? 1000 : 1;
  const events = result.events.map((each, i, all) => {
    const start = place(each.start);
    const from = Math.max(start - scale * result.window, i ? place(all[i - 1].start) : -Infinity);
    return { start, from, end: each.end == null ? null : place(each.end) + scale * result.margin };
  });
  const [first, last] = [line.x[0] ?? events[0].from, line.x.at(-1) ?? events.at(-1).start];
  const reach = Math.max(last, events.findLast((each) => each.from <= last)?.start ?? last);
  const room = (reach - first) / 100;
  const overlay = { mode: "lines", yaxis: "y2", hoverinfo: "skip" };
  const bands = (title, tone, spans) => ({ ...bandTrace(spans.map((ends) => ends.map(x)), tone, 1), ...overlay, name: title, opacity: 0.35 });
  const traces = [
    { mode: "lines", name: "score", x: line.x.map(x), y: line.y, line: { width: 1.2, color: colour("accent") }, hoverinfo: "x+y" },
    bands("positive window", "warn", events.map((each) => [each.from, each.start])),
    bands("stop", "normal", events.filter((each) => each.end != null).map((each) => [each.start, each.end])),
    {
      ...overlay,
      name: "event",
      x: events.flatMap((each) => [x(each.start), x(each.start), null]),
      y: events.flatMap(() => [0, 1, null]),
      line: { width: 1.5, color: colour("anomaly") },
    },
  ];
  plot(node, traces, {
    ...LEGEND,
    xaxis: axis({ type: dated ? "date" : "linear", range: [x(first - room), x(reach + room)] }),
    yaxis: axis({ fixedrange: true }),
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
  });
  return node;
}

export function rocChart(result) {
  const node = figure("The ROC curves of the leading detectors.", 380);
  plot(node, detectorLines(result, ({ roc }) => ({ x: roc.fpr, y: roc.tpr })), {
    ...LEGEND,
    xaxis: shareAxis("negative windows with an alarm (FPR)"),
    yaxis: shareAxis("events with a warning (TPR)"),
    shapes: [{ type: "line", x0: 0, y0: 0, x1: 1, y1: 1, line: faint(), layer: "below" }],
  });
  return node;
}

export function aucChart(result) {
  const node = figure("The AUC of the leading detectors at each window length.", 380);
  const x = result.lengths.map((each) => each.window);
  const hovertext = result.lengths.map((each) => `${each.label}: ${each.positives} positive, ${each.negatives} negative`);
  const points = ({ aucs }) => ({ mode: "lines+markers", x, y: aucs[result.aggregation], hovertext, hoverinfo: "y+text+name" });
  const marked = result.lengths.reduce((kept, each) => (each.window < 1.4 * kept.at(-1)?.window ? kept : [...kept, each]), []);
  const ticks = { tickvals: marked.map((each) => each.window), ticktext: marked.map((each) => each.label) };
  plot(node, detectorLines(result, points), {
    ...LEGEND,
    xaxis: axis({ title: { text: "window" }, type: "log", fixedrange: true, ...ticks }),
    yaxis: shareAxis("AUC"),
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: 0.5, y1: 0.5, line: faint(), layer: "below" }],
  });
  return node;
}

/** Draws the curves at a slant in the plane, since Plotly's own surfaces need WebGL, and code that the policy refuses. */
export function surfaceChart(result, { name, surface }) {
  const node = figure(`The ROC curves of ${name}, one behind the other by window length.`, 380);
  const { aucs } = result.detectors.find((each) => each.name === name);
  const depth = (i) => (0.6 * i) / Math.max(1, surface.length - 1);
  const slices = surface.map(({ fpr, tpr }, i) => {
    const { label, window } = result.lengths[i];
    const leading = window === result.window;
    return {
      mode: "lines",
      x: fpr.length ? [...fpr, 1, 0].map((each) => each + depth(i)) : [],
      y: fpr.length ? [...tpr, 0, 0].map((each) => each + depth(i)) : [],
      fill: "toself",
      fillcolor: `${colour("tint")}b0`,
      line: { color: colour(leading ? "anomaly" : "accent"), width: leading ? 2.5 : 1.2 },
      text: `${label}: AUC ${aucs[result.aggregation][i]?.toFixed(3)}`,
      hoverinfo: "text",
    };
  });
  const every = Math.ceil(surface.length / 6);
  const note = (text, at) => ({ text, x: 1.03 + at, y: at, xanchor: "left", showarrow: false });
  const side = (text, top) => axis({ title: { text }, tickvals: [0, 0.5, 1], range: [-0.02, top], showgrid: false, fixedrange: true });
  plot(node, slices.reverse(), {
    xaxis: side("FPR", 2.05),
    yaxis: side("TPR", 1.65),
    annotations: result.lengths.flatMap((each, i) => (i % every ? [] : [note(each.label, depth(i))])),
  });
  return node;
}

export function thresholdChart({ name, thresholds }) {
  const node = figure(`Precision, recall and F1 of ${name} at three thresholds, by windows and by ranges.`, 380);
  const measures = { precision: "precision", recall: "recall", f1: "F1" };
  const cells = Object.keys(measures).flatMap((measure) => thresholds.map((each) => [measure, each]));
  const bars = (by, tone) => ({
    type: "bar",
    name: `by ${by}s`,
    x: [cells.map(([measure]) => measures[measure]), cells.map(([, each]) => `α ${each.alpha}`)],
    y: cells.map(([measure, each]) => each[by][measure]),
    marker: { color: colour(tone) },
    hovertemplate: "%{y:.3f}",
  });
  plot(node, [bars("window", "accent"), bars("range", "warn")], {
    ...LEGEND,
    xaxis: axis({ fixedrange: true }),
    yaxis: shareAxis(""),
  });
  return node;
}

/** Finds the longest runs of detectors, in order of rank, among which no two differ. */
function cliques(names, pairs) {
  const differing = pairs.filter((each) => each.differ && names.includes(each.worse));
  const reach = names.map((name) => {
    const worse = differing.filter((each) => each.better === name).map((each) => names.indexOf(each.worse));
    return Math.min(names.length, ...worse) - 1;
  });
  return reach.flatMap((last, first) => (last > first && last > (reach[first - 1] ?? -1) ? [[first, last]] : []));
}

/** Of many detectors, this draws the first, the `pinned` ones and a spread of the rest. */
export function differenceChart({ mean_ranks: ranks, pairs }, pinned) {
  const every = Object.keys(ranks).sort((a, b) => ranks[a] - ranks[b]);
  const spaced = (i) => Math.round((i * (every.length - 1)) / (MAX_RANKED - 1));
  const sampled = new Set([0, 1, 2, 3, 4, ...Array.from({ length: MAX_RANKED }, (_, i) => spaced(i))]);
  const names = every.filter((name, i) => every.length <= MAX_RANKED || sampled.has(i) || pinned.includes(name));
  const groups = cliques(names, pairs);
  const node = figure(`The mean ranks of ${plural(names.length, "detector")}. A bar joins those that do not differ.`, 80 + 22 * names.length + 9 * groups.length);
  const level = (i) => 0.8 + 0.4 * i;
  const floor = level(groups.length);
  const stems = {
    mode: "lines",
    x: names.flatMap((name) => [ranks[name], ranks[name], null]),
    y: names.flatMap((_, i) => [0, floor + i, null]),
    line: { color: colour("edge"), width: 1 },
    hoverinfo: "skip",
  };
  const bars = {
    mode: "lines+markers",
    x: groups.flatMap(([first, last]) => [ranks[names[first]], ranks[names[last]], null]),
    y: groups.flatMap((_, i) => [level(i), level(i), null]),
    line: { color: colour("text"), width: 4 },
    marker: { size: 5 },
    hoverinfo: "skip",
  };
  const dots = {
    mode: "markers",
    x: names.map((name) => ranks[name]),
    y: names.map((_, i) => floor + i),
    marker: { color: colour("accent"), size: 9 },
    hovertemplate: "mean rank %{x:.2f}<extra></extra>",
  };
  plot(node, [stems, bars, dots], {
    xaxis: axis({ title: { text: "mean rank; lower is better" }, side: "top", showgrid: false, showline: true, linecolor: colour("edge"), fixedrange: true }),
    yaxis: axis({ tickvals: dots.y, ticktext: names.map((name) => escapeLabel(name, 24)), range: [floor + names.length - 0.5, 0], fixedrange: true }),
  });
  return node;
}
