// One stream: its state, its rows as they come, its incidents and its settings.
import { alarmsCard } from "./alarms.js";
import { call, get, may, path } from "./api.js";
import { action, heading } from "./components.js";
import { brief, el, plural } from "./dom.js";
import { incidentList, incidentTitle } from "./incidents.js";
import { liveView, patch } from "./live.js";
import { modelCard, muteCard } from "./stream_controls.js";
import { STATUSES, ageText, momentText, mutedTag, statusLabel } from "./stream_labels.js";
import { rowsCard } from "./stream_rows.js";

const MEANINGS = {
  alarm: "An incident is open.",
  silent: "Its readings have stopped.",
  warming_up: "The model needs more rows for a score.",
  normal: "No incident is open.",
};

function stateFigures(stream) {
  const { status, score, threshold, pending } = stream;
  const figure = (name, value, note) => el("", el("dt", name), el("dd.big", value), el("dd.note", note));
  const side = score == null ? "The threshold is" : score > threshold ? "Above the threshold of" : "Within the threshold of";
  return [
    figure("State", [statusLabel(status), mutedTag(stream)], MEANINGS[status]),
    figure("Latest score", score == null ? "none yet" : el(score > threshold ? "span.bad" : "span", brief(score, [threshold])), `${side} ${brief(threshold, [score ?? threshold])}.`),
    figure("Latest reading came", ageText(stream), `${plural(stream.rows, "row")} so far${pending ? `; ${pending} still to be scored` : ""}.`),
    figure("Last row's time", el("small", momentText(stream.last_time))),
  ];
}

export async function streamPage(page, deployment, name, incidentId) {
  const parent = path`v1/deployments/${deployment}`;
  const [address, allStreams] = [parent + path`/streams/${name}`, path`#/deployments/${deployment}/streams`];
  const live = liveView(page, load, show);
  const [state, rows] = [el("dl.card.figures"), rowsCard(deployment, name, incidentId, live.refresh)];
  const opener = (incident) => action("Show its rows", () => rows.turnTo(incident.id), ".link", { "aria-label": `Show its rows: ${incidentTitle(incident)}` });
  const incidents = incidentList(parent, name, opener, live.refresh);
  const [mute, model] = [muteCard(address, live.refresh), modelCard(address, name, live.refresh)];
  const alarms = alarmsCard(address, "An empty setting is the deployment's.", live.refresh);

  async function load(signal) {
    const stream = await get(address, signal);
    return Promise.all([stream, get(parent, signal), rows.load(stream, signal), incidents.load(signal), model.load(stream, signal)]);
  }

  function show([stream, { alarms: inherited }, view, listed, refit]) {
    patch(state, stateFigures(stream));
    rows.show(view);
    incidents.show(listed);
    mute.show(stream);
    model.show(stream, refit);
    alarms.show(stream.alarms, inherited);
    const { mark, word } = STATUSES[stream.status];
    return `${mark} ${word} · ${name}`;
  }

  async function remove() {
    if (!confirm(`Delete ${name}, with its kept rows, its incidents and their verdicts? If it sends more rows, it starts afresh.`)) return;
    await call("DELETE", address);
    location.hash = allStreams;
  }

  await live.open(
    heading(name, [live.pulse, ` · A stream of ${deployment}`], el("a.button", { href: allStreams }, "All streams"), may("write") && action("Delete", remove)),
    live.banner,
    state,
    rows.node,
    incidents.node,
    el(".pair", mute.node, model.node),
    alarms.node,
  );
}
