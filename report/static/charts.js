// The charts, drawn by Plotly.
import { brief, count, el, plural } from "./dom.js";

export const LEGEND = { showlegend: true, legend: { orientation: "h", y: 1.02, yanchor: "bottom" } };

export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** Plotly reads tags and entities in a label, so users' text goes through this. */
export function escapeLabel(text, longest = 40) {
  const letters = [...String(text)];
  const short = letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : text;
  return String(short).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Writes a time as text, since Plotly would move a number of milliseconds into the browser's time zone. */
export const dateText = (milliseconds) => new Date(milliseconds).toISOString().slice(0, -1);

export function axis(more = {}) {
  return { gridcolor: colour("grid"), zeroline: false, automargin: true, ...more };
}

export function figure(label, height) {
  const node = el(".figure", { role: "img", "aria-label": label });
  node.style.height = `${height}px`;
  return node;
}

export async function plot(node, traces, layout) {
  // Plotly takes its size from the page, so it waits until the caller has put the node there.
  await new Promise(requestAnimationFrame);
  if (!node.isConnected) return null;
  const common = {
    font: { family: getComputedStyle(node).fontFamily, size: 12, color: colour("muted") },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    margin: { l: 10, r: 10, t: 24, b: 10 },
    showlegend: false,
    hovermode: "closest",
    height: node.clientHeight,
  };
  const config = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "autosize" };
  return Plotly.react(node, traces, { ...common, ...layout }, config);
}

export function purgeCharts(parent) {
  for (const node of parent.querySelectorAll(".js-plotly-plot")) Plotly.purge(node);
}

export function dashed(at) {
  return { type: "line", line: { color: colour("anomaly"), width: 1.5, dash: "dash" }, ...at };
}

/** Shades all the spans in one trace. They are outlined, so that the briefest still shows. */
export function bandTrace(spans, tone, width) {
  const x = spans.flatMap(([from, to]) => [from, from, to, to, from, null]);
  const y = spans.flatMap(() => [0, 1, 1, 0, 0, null]);
  const line = { width, color: colour(tone), simplify: false };
  return { mode: "lines", x, y, fill: "toself", fillcolor: colour(tone), line, hoverinfo: "skip" };
}

/** Gives the chart's `node`, and `moveTo(threshold)`, which draws it with another threshold. */
export function histogramChart({ edges, counts }, threshold) {
  const label = (score) => brief(score, [score + edges[1] - edges[0]]);
  const node = figure(`How the scores are spread. Those above ${label(threshold)} are flagged.`, 320);
  const last = counts.length - 1;
  const reach = (i) =>
    i === 0 ? `up to ${label(edges[1])}`
    : i === last ? `above ${label(edges[i])}`
    : `${label(edges[i])} to ${label(edges[i + 1])}`;
  const bars = {
    type: "bar",
    x: counts.map((_, i) => (edges[i] + edges[i + 1]) / 2),
    y: counts.map((each) => each || null),
    hovertext: counts.map((each, i) => `${plural(each, "row")}: ${reach(i)}`),
    hoverinfo: "text",
  };
  const top = Math.log10(Math.max(...counts));
  function moveTo(value) {
    // The outer bars also hold the scores beyond them.
    const x = Math.min(Math.max(value, edges[0]), edges.at(-1));
    const color = bars.x.map((middle) => colour(middle > x ? "anomaly" : "normal"));
    const note = { text: `threshold ${label(value)}`, font: { color: colour("anomaly") } };
    plot(node, [{ ...bars, marker: { color } }], {
      bargap: 0.1,
      xaxis: axis({ title: { text: "score" }, showgrid: false, fixedrange: true }),
      yaxis: axis({ title: { text: "rows" }, type: "log", range: [-0.3, top + 0.15], dtick: 1, fixedrange: true }),
      shapes: [dashed({ x0: x, x1: x, yref: "paper", y0: 0, y1: 1 })],
      annotations: [{ ...note, x, yref: "paper", y: 1, yanchor: "bottom", showarrow: false }],
    });
  }
  moveTo(threshold);
  return { node, moveTo };
}

/** `ids` maps some of the rows to the labels of their IDs. */
export function projectionChart({ rows, lines, x, y, scores, flagged, axes }, threshold, ids) {
  const red = flagged.filter(Boolean).length;
  const node = figure(`${count(rows.length)} rows in two dimensions; ${count(red)} are flagged.`, 320);
  const points = (wanted, marker) => {
    const own = rows.map((_, i) => i).filter((i) => flagged[i] === wanted);
    return {
      mode: "markers",
      x: own.map((i) => x[i]),
      y: own.map((i) => y[i]),
      hovertext: own.map((i) => [...(ids.get(rows[i]) ?? []).map((each) => escapeLabel(each, 60)), lines ? `line ${lines[i]}` : `row ${rows[i]}`, `score ${brief(scores[i], [threshold])}`].join(", ")),
      hoverinfo: "text",
      marker,
    };
  };
  const along = (names) => {
    const text = names.length ? `mostly ${names.map((name) => escapeLabel(name, 24)).join(" and ")}` : "";
    return axis({ title: { text }, showticklabels: false });
  };
  const normal = points(false, { color: colour("normal"), size: 4, opacity: 0.55 });
  const anomalous = points(true, { color: colour("anomaly"), size: 7, symbol: "diamond", opacity: 0.8 });
  plot(node, [normal, anomalous], { xaxis: along(axes[0]), yaxis: along(axes[1].slice(0, 1)) });
  return node;
}

export function agreementChart({ names, percent: values }, members, label) {
  const node = figure(label ?? `How alike the scores of each two of the ${names.length} candidates are.`, 420);
  const labels = names.map((name) => escapeLabel(name, Infinity));
  const places = members.map((name) => names.indexOf(name));
  const hasRoom = (i) => places.find((place) => Math.abs(place - i) < names.length / 30) === i;
  const marked = labels.filter((_, i) => names.length <= 20 || hasRoom(i));
  const map = {
    type: "heatmap",
    x: labels,
    y: labels,
    z: values.map((line) => line.map((each) => each / 100)),
    // For a scale, or cells with no gap, Plotly would set style attributes, which the policy refuses.
    showscale: false,
    xgap: 0.01,
    zmin: -1,
    zmax: 1,
    colorscale: [[0, colour("warn")], [0.5, colour("card")], [0.75, colour("tint")], [1, colour("accent")]],
    hovertemplate: "%{x}<br>%{y}<br>correlation %{z:.2f}<extra></extra>",
  };
  const side = { type: "category", showgrid: false, fixedrange: true, constrain: "domain" };
  const ticks = { tickvals: marked, ticktext: marked.map((label) => label.slice(0, 24)), ticks: "outside" };
  plot(node, [map], {
    xaxis: axis({ ...side, showticklabels: false, ticks: "" }),
    yaxis: axis({ ...side, ...ticks, autorange: "reversed" }),
    margin: { l: 10, r: 10, t: 4, b: 4 },
  });
  return node;
}
