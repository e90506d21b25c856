// Which of a stream's rows are drawn: the latest, those that were zoomed into, or those around an incident.
import { get, getList, path } from "./api.js";
import { dateText } from "./charts.js";
import { field, menu } from "./components.js";
import { button, count, el } from "./dom.js";
import { incidentTitle } from "./incidents.js";
import { patch } from "./live.js";
import { streamChart } from "./stream_chart.js";
import { placeOf, streamLink } from "./stream_labels.js";

const LENGTHS = [100, 500, 2000, 5000];
const MAX_ROWS = LENGTHS.at(-1);
const ROWS_BESIDE = 100;
const MAX_SHADED = 200;

function usualStep({ readings }) {
  const places = readings.timestamps.map(placeOf);
  const steps = places.slice(1).map((place, i) => place - places[i]).filter((step) => step > 0);
  return steps.sort((a, b) => a - b)[Math.floor(steps.length / 2)] ?? 1;
}

/** Asks for the rows of an incident and some on each side. Of one that is too long, they are those of its start. */
function queryAround({ kind, start_time, end_time }, lastTime, step) {
  const [start, end] = [placeOf(start_time), placeOf(end_time ?? lastTime)];
  const within = kind === "silent" ? 0 : Math.min(Math.ceil((end - start) / step), MAX_ROWS - 2 * ROWS_BESIDE);
  const until = (kind === "silent" ? end : start + within * step) + ROWS_BESIDE * step;
  return { limit: Math.max(within, 0) + 2 * ROWS_BESIDE, until: typeof start_time === "string" ? dateText(until) : until };
}

export function rowsCard(deployment, name, firstIncident, refresh) {
  const address = path`v1/deployments/${deployment}`;
  const getRows = (query, signal) => get(`${address}${path`/streams/${name}/rows`}?${new URLSearchParams(query)}`, signal);
  const length = menu(LENGTHS.map((each) => [each, `${count(each)} rows`]), LENGTHS[1], { onchange: () => turnTo(null) });
  const [title, note, back] = [el("h2", { tabindex: -1 }), el("p.note"), button("Back to live", () => turnTo(null), ".primary")];
  const chart = streamChart((zoomed) => {
    isZoomed = zoomed;
    describe();
  });
  let [incidentId, isZoomed, view] = [firstIncident, false, null];

  /** Keeps the rows that it has while none has come, and while the user looks closely at them. */
  async function load(stream, signal) {
    const version = JSON.stringify([stream.created_at, stream.rows, stream.status, stream.model_id, incidentId, length.value]);
    if (view && (isZoomed || version === view.version)) return view;
    const shaded = getList(`${address}/incidents`, { stream: name }, MAX_SHADED, signal);
    const [{ items }, marked, latest] = await Promise.all([
      shaded,
      incidentId && get(address + path`/incidents/${incidentId}`, signal),
      getRows({ limit: incidentId ? ROWS_BESIDE : length.value }, signal),
    ]);
    const rows = marked ? await getRows(queryAround(marked, stream.last_time, usualStep(latest)), signal) : latest;
    return { version, rows, marked, incidents: marked ? [marked, ...items.filter((each) => each.id !== marked.id)] : items };
  }

  function describe() {
    const { marked, rows } = view;
    const isGone = marked && !(placeOf(rows.readings.timestamps[0]) <= (placeOf(marked.end_time) ?? Infinity));
    patch(title, marked ? incidentTitle(marked) : isZoomed ? "Zoomed in, and paused" : "The latest rows");
    patch(
      note,
      isGone ? "Its rows are no longer kept."
      : chart.node.hidden ? "It has no rows yet."
      : `${marked ? "The incident is outlined. " : ""}Drag across the chart to zoom, and double-click to zoom out.`,
    );
    back.hidden = !marked && !isZoomed;
  }

  function show(latest) {
    if (latest !== view && !isZoomed) chart.show((view = latest));
    describe();
  }

  /** Shows the rows around an incident, or given null the latest. The address follows, so that it can be passed on. */
  async function turnTo(id) {
    [incidentId, isZoomed, view.version] = [id, false, null];
    chart.unzoom();
    history.replaceState(null, "", streamLink(deployment, name, id));
    if (id || document.activeElement === back) title.focus({ preventScroll: true });
    if (id) node.scrollIntoView({ block: "start" });
    await refresh();
  }

  const node = el("section.card", el(".title", el("", title, note), el(".fields", back, field("Latest", length))), chart.node);
  return { node, load, show, turnTo };
}
