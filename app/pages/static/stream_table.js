// A deployment's streams at a glance: how many are in each state, and a table with the worst first.
import { field } from "./components.js";
import { button, card, count, el, plural, scrolling } from "./dom.js";
import { patch } from "./live.js";
import { STATUSES, ageText, momentText, mutedTag, scoreGauge, statusLabel, streamLink } from "./stream_labels.js";

const ROWS_AT_FIRST = 25;
const MAX_ROWS = 400;
const ORDER = Object.keys(STATUSES);
const MODELS = { deployment: "deployment's", group: "its group's", own: "its own" };
const byName = new Intl.Collator([], { numeric: true }).compare;

export function countByStatus(streams) {
  return ORDER.map((status) => [status, streams.filter((each) => each.status === status).length]);
}

export function streamTable(deployment) {
  const [tiles, body, tally] = [el(".tiles", { role: "group", "aria-label": "Show only one state" }), el("tbody"), el("span.note")];
  const search = el("input", { type: "search", autocomplete: "off", oninput: () => narrow(only) });
  const more = button("Show more streams", () => draw((most *= 2)));
  let [streams, only, most] = [[], null, ROWS_AT_FIRST];

  function narrow(status) {
    [only, most] = [status, ROWS_AT_FIRST];
    draw();
  }

  function tile([status, number]) {
    const attributes = { "data-key": status, "aria-pressed": String(only === status) };
    return button([el("span.big", count(number)), " ", statusLabel(status)], () => narrow(only === status ? null : status), `.tile${number ? `.${status}` : ""}`, attributes);
  }

  const row = (stream) =>
    el(
      "tr",
      { "data-key": stream.name },
      el("th", { scope: "row" }, el("a", { href: streamLink(deployment, stream.name) }, stream.name)),
      el("td.tight", statusLabel(stream.status), mutedTag(stream)),
      el("td.tight", scoreGauge(stream)),
      el("td.tight", ageText(stream)),
      el("td.tight", momentText(stream.last_time)),
      el("td.tight", MODELS[stream.model_source]),
    );

  function draw() {
    const wanted = search.value.trim().toLowerCase();
    const found = streams.filter(({ name, status }) => (!only || status === only) && name.toLowerCase().includes(wanted));
    const rest = found.length > most && most >= MAX_ROWS ? " Find the others by name." : "";
    patch(tiles, countByStatus(streams).map(tile));
    patch(body, found.slice(0, most).map(row));
    patch(tally, found.length ? `Showing ${count(Math.min(most, found.length))} of ${plural(found.length, "stream")}.${rest}` : "No stream matches.");
    more.hidden = found.length <= most || most >= MAX_ROWS;
  }

  function show(latest) {
    // Within a state the order is by name, since by score the rows would never keep still.
    streams = latest.toSorted((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status) || byName(a.name, b.name));
    draw();
  }

  const table = scrolling("Each stream's state", ["Stream", "State", "Score and threshold", "Latest reading came", "Last row's time", "Model"], body);
  const list = el("section.card.streams", el(".title", el("h2", "Streams, the worst first"), field("Find by name", search)), table, el(".tools", more, tally));
  return { node: el(".sections", tiles, list), show };
}

export function firstRowCard(address) {
  const url = new URL(`${address}/streams/pump-1/rows`, location.href).href;
  return card(
    "No stream yet",
    "A stream is one machine's rows, scored as they come. Send a first row under any name, with the columns that the model was trained on, and it will appear here.",
    el("pre", `curl ${url} \\\n  -H 'Content-Type: application/json' \\\n  -d '{"rows": [{"time": "2025-01-07 04:20:00", "pressure": 3.1, "flow": 52}]}'`),
    el("p.note", "A file of rows does as well: ", el("code", "-F file=@latest.csv"), ". If the service has keys, add ", el("code", "-H 'Authorization: Bearer …'"), "."),
  );
}
