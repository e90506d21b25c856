// A deployment's streams: the page that is left open, and its summary on the deployment's page.
import { alarmsCard } from "./alarms.js";
import { get, getList, path } from "./api.js";
import { heading } from "./components.js";
import { card, count, el, fill } from "./dom.js";
import { incidentList } from "./incidents.js";
import { liveView } from "./live.js";
import { replayCard } from "./replay.js";
import { STATUSES, statusLabel, streamLink } from "./stream_labels.js";
import { countByStatus, firstRowCard, streamTable } from "./stream_table.js";

const allStreams = async (name, signal) => (await getList(path`v1/deployments/${name}/streams`, {}, Infinity, signal)).items;

/** It fills itself in, so that a deployment with many streams shows the rest of its page at once. */
export function streamsCard(page, name) {
  const summary = el("p.counts", "Counting…");
  function show(streams) {
    const counts = countByStatus(streams).filter(([, number]) => number);
    fill(summary, counts.length ? counts.map(([status, number]) => el("span", statusLabel(status), ` ${count(number)}`)) : "No machine sends it rows yet.");
  }
  allStreams(name, page.signal).then(show, (error) => fill(summary, error.message));
  return card("Streams", null, summary, el(".tools", el("a.button", { href: path`#/deployments/${name}/streams` }, "Watch the streams")));
}

export async function streamsPage(page, name) {
  const address = path`v1/deployments/${name}`;
  const live = liveView(page, load, show);
  const opener = ({ stream, id }) => el("a", { href: streamLink(name, stream, id) }, stream);
  const [table, empty, incidents] = [streamTable(name), firstRowCard(address), incidentList(address, null, opener, live.refresh)];
  const [alarms, replay] = [alarmsCard(address, "These hold for each stream that has none of its own.", live.refresh), replayCard(address)];

  function load(signal) {
    return Promise.all([get(address, signal), allStreams(name, signal), incidents.load(signal)]);
  }

  function show([deployment, streams, listed]) {
    empty.hidden = streams.length > 0;
    table.node.hidden = incidents.node.hidden = !streams.length;
    table.show(streams);
    incidents.show(listed);
    alarms.show(deployment.alarms, {});
    replay.show(deployment.alarms);
    const troubles = countByStatus(streams).filter(([status, number]) => number && ["alarm", "silent"].includes(status));
    return [...troubles.map(([status, number]) => `${STATUSES[status].mark} ${count(number)} ${status}`), `Streams of ${name}`].join(" · ");
  }

  const back = el("a.button", { href: path`#/deployments/${name}` }, "The deployment");
  await live.open(heading(`Streams of ${name}`, live.pulse, back), live.banner, empty, table.node, incidents.node, alarms.node, replay.node);
}
