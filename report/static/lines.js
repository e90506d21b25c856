// A series: the score and the sensors on one time axis, with red bars where it is flagged.
import { axis, bandTrace, colour, dashed, dateText, escapeLabel, figure, plot } from "./charts.js";
import { button, el } from "./dom.js";

const ROW_HEIGHT = 100;
const SHOWN_AT_FIRST = 4;
const MAX_SHOWN = 24;

export function millisecondsOf(date) {
  const [day, clock = "00:00"] = date.replace(/Z$/, "").split(/[T ]/);
  return Date.parse(`${day}T${clock.includes(":") ? clock : `${clock}:00`}Z`);
}

/** Returns where a span begins and ends on the axis. */
export function spanRange(span) {
  const ends = span.start_time == null ? [span.start, span.end] : [span.start_time, span.end_time];
  return ends.map((each) => (typeof each === "string" ? millisecondsOf(each) : each));
}

/** Widens a span by enough on each side to show what is usual. */
export function surroundings(span, series) {
  const [start, end] = spanRange(span);
  const unit = { seconds: 1000, months: 2.63e9 }[series.step.unit] ?? 1;
  const steps = Math.max(60, 2 * Math.min(series.period ?? 0, 500));
  const room = Math.max(3 * (end - start), steps * series.step.size * unit);
  return [start - room, end + room];
}

function lineLabel({ name, rate, expected }) {
  return `${escapeLabel(name)}${rate ? ", its rise per step" : ""}${expected ? " (dotted: expected)" : ""}`;
}

/** Gives the `traces`, `layout` and `height` of the lines. `bandAxis` is the y axis that spans them all. */
export function stackLines(data, threshold, range, marked = null) {
  const x = (at) => (at == null || data.axis !== "date" ? at : dateText(at));
  const lines = [data.score, ...data.sensors];
  const own = (i) => (i ? i + 1 : "");
  const overall = lines.length + 1;
  const trace = (line, i, style) => ({
    mode: line.x.length < 3 ? "markers" : "lines",
    x: line.x.map(x),
    y: line.y,
    yaxis: `y${own(i)}`,
    line: { width: 1.2, simplify: false, ...style },
    hoverinfo: "x+y",
  });
  const traces = lines.map((line, i) => trace(line, i, { color: colour(i ? "accent" : "text") }));
  lines.forEach((line, i) => line.expected && traces.push(trace(line.expected, i, { color: colour("text"), dash: "dot" })));
  const bars = bandTrace(data.bars.map((ends) => ends.map(x)), "anomaly", 1.5);
  traces.push({ ...bars, yaxis: `y${overall}`, opacity: marked ? 0.12 : 0.25 });
  const layout = {
    xaxis: axis({ range: range.map(x), anchor: `y${own(lines.length - 1)}`, type: data.axis === "date" ? "date" : "linear" }),
    [`yaxis${overall}`]: { range: [0, 1], domain: [0, 1], visible: false, fixedrange: true },
    shapes: threshold == null ? [] : [dashed({ xref: "paper", x0: 0, x1: 1, y0: threshold, y1: threshold })],
    annotations: [],
    margin: { l: 10, r: 10, t: 4, b: 10 },
  };
  if (marked) {
    const outline = { line: { color: colour("text"), width: 2 }, yref: "paper", y0: 0, y1: 1 };
    layout.shapes.push({ type: "rect", x0: x(marked[0]), x1: x(marked[1]), ...outline });
  }
  lines.forEach((line, i) => {
    const top = 1 - (i + 0.28) / lines.length;
    layout[`yaxis${own(i)}`] = axis({ domain: [Math.max(0, 1 - (i + 1) / lines.length), top], fixedrange: true, nticks: 4 });
    const place = { xref: "paper", yref: "paper", x: 0, y: top, xanchor: "left", yanchor: "bottom" };
    layout.annotations.push({ ...place, text: lineLabel(line), showarrow: false, font: { color: colour("text") } });
  });
  return { traces, layout, height: ROW_HEIGHT * lines.length + 40, bandAxis: `y${overall}` };
}

export function drawLines(node, data, threshold, range, marked = null) {
  const { traces, layout, height } = stackLines(data, threshold, range, marked);
  node.style.height = `${height}px`;
  return plot(node, traces, layout);
}

/** `fetchLines(sensors, range)` gives the lines, as finely as it can for that range. */
export function seriesChart(sensors, threshold, fetchLines) {
  const node = figure("The score and the sensors over time, with red bars where rows are flagged.", 460);
  let shown = sensors.slice(0, SHOWN_AT_FIRST);
  let [range, extent, latest, listening] = [null, null, 0, false];

  async function show(wanted) {
    const request = ++latest;
    range = wanted;
    const data = await fetchLines(shown, wanted);
    if (request !== latest) return;
    extent = data.extent;
    if (!(await drawLines(node, data, threshold, range ?? extent))) return;
    node.dataset.range = (range ?? extent).join(" ");
    if (!listening) node.on("plotly_relayout", follow);
    listening = true;
  }

  function follow(change) {
    if (change["xaxis.autorange"]) return show(null);
    if (!Object.keys(change).some((name) => name.startsWith("xaxis.range"))) return null;
    return show(node.layout.xaxis.range.map((at) => (typeof at === "string" ? millisecondsOf(at) : at)));
  }

  function move(scale, shift) {
    if (!extent) return;
    const [start, end] = range ?? extent;
    const width = Math.min((end - start) * scale, extent[1] - extent[0]);
    const from = (start + end - width) / 2 + shift * width;
    const within = Math.min(Math.max(from, extent[0]), extent[1] - width);
    show([within, within + width]);
  }

  const boxes = sensors.map((name) =>
    el("input", {
      type: "checkbox",
      checked: shown.includes(name),
      onchange: (event) => choose(event.target.checked ? [...shown, name] : shown.filter((each) => each !== name)),
    }),
  );

  function choose(names, wanted = range) {
    shown = [...new Set(names)].filter((name) => sensors.includes(name)).slice(-MAX_SHOWN);
    boxes.forEach((box, i) => (box.checked = shown.includes(sensors[i])));
    return show(wanted);
  }

  const tools = el(
    ".tools",
    button("Zoom in", () => move(0.4, 0)),
    button("Zoom out", () => move(2.5, 0)),
    button("Earlier", () => move(1, -0.5)),
    button("Later", () => move(1, 0.5)),
    button("Show all", () => show(null)),
  );
  const choices = el(".choices", boxes.map((box, i) => el("label", box, sensors[i])));
  const chooser = sensors.length > 1 && el("details", el("summary", `Choose among ${sensors.length} sensors`), choices);
  show(null);
  return {
    node: el("", tools, node, chooser),
    zoomTo(wanted, drivers) {
      node.scrollIntoView({ block: "center" });
      return choose([...new Set([...drivers, ...shown])].slice(0, Math.max(shown.length, SHOWN_AT_FIRST)), wanted);
    },
  };
}
