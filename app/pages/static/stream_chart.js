// Draws a stream's kept rows: the score with its threshold and flags, the chosen sensors, and the incidents behind them.
import { bandTrace, colour, dateText, figure, plot } from "./charts.js";
import { el, fill } from "./dom.js";
import { stackLines } from "./lines.js";
import { placeOf } from "./stream_labels.js";

const SHOWN_AT_FIRST = 4;
const MAX_SHOWN = 12;
const TONES = { anomaly: "anomaly", stuck: "accent", silent: "warn" };
const KEY = [["threshold", "threshold"], ["flag", "flagged row"], ["anomaly", "anomaly"], ["stuck", "broken sensor"], ["silent", "silence"]];

/** `marked` is the incident to outline, and `zoom` the range that the user has dragged across. */
function draw(node, { rows, incidents, marked }, sensors, zoom) {
  const isDated = typeof (rows.timestamps[0] ?? rows.readings.timestamps[0]) === "string";
  const [scored, read] = [rows.timestamps.map(placeOf), rows.readings.timestamps.map(placeOf)];
  const ends = [scored[0], scored.at(-1), read[0], read.at(-1)].filter((each) => each != null);
  const [first, last] = [Math.min(...ends), Math.max(...ends)];
  const room = (last - first) / 100 || (isDated ? 1000 : 1);
  const spanOf = (incident) => [placeOf(incident.start_time), placeOf(incident.end_time) ?? last + room];
  const data = {
    axis: isDated ? "date" : "number",
    score: { name: "score", x: scored, y: rows.scores },
    sensors: sensors.map((name) => ({ name, x: read, y: rows.readings.values[name] })),
    bars: [],
  };
  const { traces, layout, height, bandAxis } = stackLines(data, null, zoom ?? [first - room, last + room], marked && spanOf(marked));
  const x = (place) => (isDated ? dateText(place) : place);
  const bands = Object.entries(TONES).map(([kind, tone]) => {
    const spans = incidents.filter((each) => each.kind === kind).map(spanOf).filter(([from, to]) => to >= first && from <= last);
    return { ...bandTrace(spans.map((span) => span.map(x)), tone, 1.5), name: kind, yaxis: bandAxis, opacity: 0.2 };
  });
  const flagged = scored.map((_, i) => i).filter((i) => rows.is_anomaly[i]);
  const red = colour("anomaly");
  // The threshold is a line of its own, since it changes with the model.
  const threshold = { name: "threshold", mode: "lines", x: scored.map(x), y: rows.thresholds, line: { color: red, width: 1.5, dash: "dash", shape: "hv" }, hoverinfo: "skip" };
  const flags = { name: "flags", mode: "markers", x: flagged.map((i) => x(scored[i])), y: flagged.map((i) => rows.scores[i]), marker: { color: red, size: 6, symbol: "diamond" }, hoverinfo: "x+y" };
  node.style.height = `${height}px`;
  return plot(node, [...traces, threshold, flags, ...bands], layout);
}

/** `onZoom(isZoomed)` hears of a drag across the chart, and of the double click that undoes it. */
export function streamChart(onZoom) {
  const canvas = figure("The score and the sensors over time. Flagged rows are diamonds, and incidents are shaded.", 540);
  const [choices, summary] = [el(".choices"), el("summary")];
  const chooser = el("details", summary, choices);
  let [view, chosen, zoom, boxes, isListening, isHeld, isDue] = [null, null, null, new Map(), false, false, false];

  /** Until the user chooses, the sensors behind the incident at hand come first. */
  function shownSensors() {
    const leading = view.marked ? [view.marked] : view.incidents.toSorted((a, b) => (a.status === "closed") - (b.status === "closed"));
    const drivers = leading.find((each) => each.drivers.length)?.drivers.map((each) => each.column) ?? [];
    const usual = [...new Set([...drivers, ...boxes.keys()])].filter((name) => boxes.has(name)).slice(0, SHOWN_AT_FIRST);
    return chosen?.filter((name) => boxes.has(name)) ?? usual;
  }

  function offer(names) {
    if (names.length === boxes.size && names.every((name) => boxes.has(name))) return;
    const toggle = (name) => (event) => {
      chosen = [...shownSensors().filter((each) => each !== name), ...(event.target.checked ? [name] : [])].slice(-MAX_SHOWN);
      redraw();
    };
    boxes = new Map(names.map((name) => [name, el("input", { type: "checkbox", onchange: toggle(name) })]));
    fill(choices, [...boxes].map(([name, box]) => el("label", box, name)));
    fill(summary, `Choose among ${names.length} sensors${names.length > MAX_SHOWN ? `, up to ${MAX_SHOWN} at a time` : ""}`);
  }

  function follow(change) {
    if (!Object.keys(change).some((name) => /^xaxis\.(auto)?range/.test(name))) return;
    zoom = change["xaxis.autorange"] ? null : canvas.layout.xaxis.range.map(placeOf);
    onZoom(!!zoom);
    if (!zoom) redraw();
  }

  async function redraw() {
    if ((isDue = isHeld) || node.hidden) return;
    const sensors = shownSensors();
    for (const [name, box] of boxes) box.checked = sensors.includes(name);
    if (!(await draw(canvas, view, sensors, zoom)) || isListening) return;
    canvas.on("plotly_relayout", follow);
    isListening = true;
  }

  function show(latest) {
    view = latest;
    offer(Object.keys(view.rows.readings.values));
    chooser.hidden = boxes.size < 2;
    node.hidden = !view.rows.timestamps.length && !view.rows.readings.timestamps.length;
    redraw();
  }

  /** A chart that moved under a drag would zoom to somewhere else. */
  function hold() {
    const held = new AbortController();
    const release = () => {
      held.abort();
      isHeld = false;
      // Plotly hears of the release after this does.
      setTimeout(() => isDue && redraw());
    };
    isHeld = true;
    for (const name of ["pointerup", "pointercancel"]) addEventListener(name, release, { signal: held.signal });
  }

  canvas.addEventListener("pointerdown", (event) => event.button === 0 && hold());
  const key = el("ul.key", { "aria-hidden": "true" }, KEY.map(([kind, label]) => el(`li.${kind}`, label)));
  const node = el("", canvas, key, chooser);
  return { node, show, unzoom: () => (zoom = null) };
}
