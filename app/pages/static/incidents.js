// The incidents of a deployment or of one stream, and the verdicts on them.
import { reasonList } from "./anomalies.js";
import { call, getList, may, path } from "./api.js";
import { action, field, keyLabel, menu } from "./components.js";
import { brief, el, percent } from "./dom.js";
import { patch } from "./live.js";
import { KINDS, durationText, momentText, placeOf } from "./stream_labels.js";

const SHOWN_AT_FIRST = 8;
const MAX_DRIVERS = 5;
const LEAST_SHARE = 0.01;
const VERDICTS = [[true, "Real"], [false, "False alarm"]];

export function incidentTitle({ kind, start_time }) {
  return `${KINDS[kind]} from ${momentText(start_time)}`;
}

export function driverText({ kind, drivers: all }) {
  const drivers = all.filter(({ share }, i) => !i || kind !== "anomaly" || share >= LEAST_SHARE);
  const named = drivers.slice(0, MAX_DRIVERS).map(({ column, share }) => (kind === "anomaly" ? `${column} ${percent(share)}` : column));
  return named.join(", ") + (drivers.length > MAX_DRIVERS ? ` and ${drivers.length - MAX_DRIVERS} more` : "");
}

function periodText({ start_time: start, end_time: end }) {
  if (end == null) return `since ${momentText(start)}`;
  if (end === start) return `at ${momentText(start)}`;
  const length = typeof start === "string" ? ` (${durationText((placeOf(end) - placeOf(start)) / 1000)})` : "";
  return `${momentText(start)} to ${momentText(end)}${length}`;
}

/** Says what the buttons do not: whose the verdict is, and to a key that has no buttons, what it is. */
function verdictNote({ is_anomaly, judged_by }) {
  if (is_anomaly == null) return judged_by && el("p.note", "Verdict withdrawn by ", keyLabel(judged_by));
  if (!judged_by && may("review")) return null;
  return el("p.note", el("b", new Map(VERDICTS).get(is_anomaly)), judged_by && [", judged by ", keyLabel(judged_by)]);
}

/** `stream` may be null, for all of them. `opener(incident)` builds the control that leads to its rows. */
export function incidentList(address, stream, opener, refresh) {
  const [list, none] = [el("ul.incidents"), el("p.note")];
  const kind = menu([["", "All"], ...Object.entries(KINDS)], "", { onchange: () => extendTo(SHOWN_AT_FIRST) });
  const older = action("Show older incidents", () => extendTo(most + 3 * SHOWN_AT_FIRST));
  let [most, shown] = [SHOWN_AT_FIRST, null];

  function extendTo(number) {
    most = number;
    return refresh();
  }

  /** The open ones are asked for apart, so that one which has lasted long is not buried under later ones. */
  async function load(signal) {
    const lists = await Promise.all(["open", "closed"].map((status) => getList(`${address}/incidents`, { stream, status, kind: kind.value }, most, signal)));
    const items = [...new Map(lists.flatMap((each) => each.items).map((each) => [each.id, each])).values()];
    return { items: items.slice(0, most), more: items.length > most || lists.some((each) => each.more) };
  }

  /** To give the kept verdict again withdraws it. */
  async function judge(id, verdict) {
    const is_anomaly = shown.items.find((each) => each.id === id)?.is_anomaly === verdict ? null : verdict;
    const judged = await call("POST", address + path`/incidents/${id}/feedback`, { is_anomaly });
    show({ ...shown, items: shown.items.map((each) => (each.id === id ? judged : each)) });
    refresh();
  }

  function verdicts(incident) {
    const choice = ([verdict, label]) => {
      const isKept = incident.is_anomaly === verdict;
      const tick = isKept && el("span", { "aria-hidden": "true" }, "✓ ");
      return action([tick, label], () => judge(incident.id, verdict), isKept ? ".primary" : "", { "data-key": label, "aria-pressed": String(isKept) });
    };
    return el(".verdict-buttons", { role: "group", "aria-label": `Verdict on ${incident.stream}: ${incidentTitle(incident)}` }, VERDICTS.map(choice));
  }

  function entry(incident) {
    const facts = [incident.drivers.length > 0 && `Sensors: ${driverText(incident)}.`, incident.score != null && `Peak score ${brief(incident.score)}.`].filter(Boolean);
    return el(
      `li.${incident.status}.${incident.kind}`,
      { "data-key": incident.id },
      el(
        "",
        el(".what", el("b", KINDS[incident.kind]), el("span.tag", incident.status), el("span", periodText(incident)), opener(incident)),
        incident.reasons.length > 0 && reasonList(incident),
        facts.length > 0 && el("p.note", facts.join(" ")),
        verdictNote(incident),
      ),
      may("review") && verdicts(incident),
    );
  }

  function show(latest) {
    shown = latest;
    patch(list, latest.items.map(entry));
    patch(none, !latest.items.length && (kind.value ? "There is none of this kind." : "There has been none."));
    older.hidden = !latest.more;
  }

  const words = el("", el("h2", "Incidents"), el("p.note", "The open ones first, then the newest. The next refit learns from the verdicts."));
  return { node: el("section.card", el(".title", words, field("Kind", kind)), list, none, el(".tools", older)), load, show };
}
