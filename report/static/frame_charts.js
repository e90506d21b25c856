// The charts of symbolic patterns: the sensor by class, the patterns, and the anomalies' dendrogram.
import { axis, colour, dashed, escapeLabel, figure, plot } from "./charts.js";
import { brief } from "./dom.js";

export const FRAME_CLASSES = { normal: "normal", alarm: "alarm", warning: "warning", unexpected_activity: "unexpected activity" };

const NAMED_LEAVES = 60;

export function classColour(name) {
  return { normal: colour("normal"), alarm: colour("anomaly"), warning: "#d9b300", unexpected_activity: "#f07314" }[name];
}

/** Patterns get cool colours, which no class has. */
export function patternColour(number) {
  return [colour("accent"), colour("good"), "#9c5fd6", "#1ba7c4", colour("muted")][number % 5];
}

export function frameName(frame) {
  return typeof frame.start === "string" ? brief(frame.start).replace(/( 00:00)?:00$/, "") : `frame ${frame.frame}`;
}

/** Makes a line for each class. Readings outside every frame are those of the skipped ones. */
function linesByClass({ times, values }, frames) {
  const lines = Object.fromEntries(["skipped", ...Object.keys(FRAME_CLASSES)].map((name) => [name, { x: [], y: [] }]));
  let [place, last] = [0, {}];
  times.forEach((time, i) => {
    while (place < frames.length && frames[place].end < time) place++;
    const frame = frames[place]?.start <= time ? frames[place] : null;
    const line = lines[frame?.class ?? "skipped"];
    // This number changes wherever frames were skipped, and the line breaks there.
    const stretch = frame ? frame.frame - place : -1 - place;
    if (line !== last.line || stretch !== last.stretch) {
      const joined = stretch === last.stretch;
      line.x.push(null, ...(joined ? [times[i - 1]] : []));
      line.y.push(null, ...(joined ? [values[i - 1]] : []));
    }
    line.x.push(time);
    line.y.push(values[i]);
    last = { line, stretch };
  });
  return lines;
}

export function framesChart({ column, frames, readings, model }) {
  const node = figure(`${column} over time, coloured by each frame's class, above each frame's score.`, 400);
  const traces = Object.entries(linesByClass(readings, frames)).map(([name, line]) => ({
    ...line,
    mode: "lines",
    line: { width: name in FRAME_CLASSES && name !== "normal" ? 2 : 1, color: classColour(name) ?? colour("edge"), simplify: false },
    hoverinfo: "x+y",
  }));
  traces.push({
    mode: "markers",
    x: frames.map((frame) => frame.start),
    y: frames.map((frame) => frame.score),
    yaxis: "y2",
    cliponaxis: false,
    marker: { color: frames.map((frame) => classColour(frame.class)), size: frames.map((frame) => (frame.class === "normal" ? 4 : 8)), opacity: 1, line: { width: 0 } },
    hovertext: frames.map((frame) => `${frameName(frame)}: ${FRAME_CLASSES[frame.class]}, score ${brief(frame.score)}`),
    hoverinfo: "text",
  });
  plot(node, traces, {
    xaxis: axis({ anchor: "y2", type: typeof frames[0].start === "string" ? "date" : "linear" }),
    yaxis: axis({ domain: [0.36, 1], title: { text: escapeLabel(column) }, fixedrange: true }),
    yaxis2: axis({ domain: [0, 0.3], title: { text: "score" }, rangemode: "tozero", fixedrange: true }),
    shapes: [dashed({ xref: "paper", x0: 0, x1: 1, yref: "y2", y0: model.threshold, y1: model.threshold })],
    margin: { l: 10, r: 10, t: 4, b: 10 },
  });
  return node;
}

/** Draws the patterns, and the words of `marked` frames against them. */
export function wordsChart({ patterns, alphabet }, marked) {
  const node = figure("The patterns, and the worst anomalies beside them, symbol by symbol.", 260);
  const stairs = (word, name, line) => ({
    mode: "lines",
    y: [...word].map((letter) => letter.charCodeAt(0) - 97),
    line: { shape: "hvh", ...line },
    opacity: 0.8,
    hovertext: name,
    hoverinfo: "text",
  });
  const levels = Array.from({ length: alphabet }, (_, i) => i);
  const traces = [
    ...patterns.map((word, i) => stairs(word, `pattern ${i}`, { width: 3, color: patternColour(i) })),
    ...marked.map((frame) => stairs(frame.word, frameName(frame), { width: 1.5, dash: "dot", color: classColour(frame.class) })),
  ];
  plot(node, traces, {
    xaxis: axis({ title: { text: "symbol" }, showgrid: false, fixedrange: true }),
    yaxis: axis({ tickvals: levels, ticktext: levels.map((i) => String.fromCharCode(97 + i)), range: [-0.4, alphabet - 0.6], fixedrange: true }),
    margin: { l: 10, r: 10, t: 4, b: 10 },
  });
  return node;
}

export function dendrogram({ leaves, merges }, frames, threshold) {
  const named = leaves.length <= NAMED_LEAVES;
  const node = figure(`How alike the ${leaves.length} anomalies are, as a tree.`, 90 + 22 * Math.min(leaves.length, NAMED_LEAVES));
  const byNumber = new Map(frames.map((frame) => [frame.frame, frame]));
  const own = leaves.map((number) => byNumber.get(number));
  const points = own.map((_, i) => ({ x: 0, y: i }));
  const branches = { mode: "lines", x: [], y: [], line: { width: 1.5, color: colour("accent") }, hoverinfo: "skip" };
  for (const { left, right, distance } of merges) {
    const [a, b] = [points[left], points[right]];
    branches.x.push(a.x, distance, distance, b.x, null);
    branches.y.push(a.y, a.y, b.y, b.y, null);
    points.push({ x: distance, y: (a.y + b.y) / 2 });
  }
  const at = (some) => ({ x: some.map((each) => each.x), y: some.map((each) => each.y), hoverinfo: "text" });
  const heights = merges.map((each) => each.distance.toFixed(2));
  const joints = {
    ...at(points.slice(own.length)),
    mode: named ? "markers+text" : "markers",
    text: heights.map((text, i) => (merges[i].distance ? ` ${text}` : "")),
    hovertext: heights,
    textposition: "top right",
    marker: { size: 4, color: colour("accent") },
  };
  const tips = { ...at(points.slice(0, own.length)), mode: "markers", hovertext: own.map(frameName), marker: { size: 8, color: own.map((frame) => classColour(frame.class)) } };
  const reach = Math.max(threshold, merges.at(-1).distance) || 1;
  const ticks = { tickvals: own.map((_, i) => i), ticktext: own.map(frameName), showticklabels: named };
  plot(node, [branches, joints, tips], {
    xaxis: axis({ title: { text: "distance" }, range: [-0.02 * reach, 1.12 * reach], fixedrange: true }),
    yaxis: axis({ ...ticks, range: [own.length - 0.4, -0.9], showgrid: false, fixedrange: true }),
    shapes: [dashed({ x0: threshold, x1: threshold, yref: "paper", y0: 0, y1: 1 })],
    margin: { l: 10, r: 10, t: 4, b: 10 },
  });
  return node;
}
