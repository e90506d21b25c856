// How a stream's state and times are put in words, and where its pages are.
import { path, serviceNow } from "./api.js";
import { formatTime } from "./components.js";
import { bar, brief, el } from "./dom.js";
import { millisecondsOf } from "./lines.js";

/** The worst comes first. Each has a word and a shape, so that none is told by its colour alone. */
export const STATUSES = {
  alarm: { word: "Alarm", mark: "▲" },
  silent: { word: "Silent", mark: "■" },
  warming_up: { word: "Warming up", mark: "○" },
  normal: { word: "Normal", mark: "●" },
};
export const KINDS = { anomaly: "Anomaly", stuck: "Broken sensor", silent: "Silence" };
const UNITS = [["d", 86_400], ["h", 3600], ["min", 60], ["s", 1]];

export function streamLink(deployment, stream, incident) {
  return path`#/deployments/${deployment}/streams/${stream}` + (incident ? path`/incidents/${incident}` : "");
}

export function statusLabel(status) {
  const { word, mark } = STATUSES[status];
  return el(`span.status.${status}`, el("span.mark", { "aria-hidden": "true" }, mark), word);
}

export function mutedTag({ muted_until }) {
  return muted_until && el("span.tag", { title: `Until ${formatTime(muted_until)}` }, "muted");
}

/** A row's time is a number, or a date with no zone, which no browser may move into its own. */
export function momentText(moment) {
  return typeof moment === "string" ? brief(moment).replace(/(\.\d*?)0+$/, "$1").replace(/\.$/, "") : String(moment ?? "none");
}

/** Gives a row's time as a place on an axis: the number itself, or milliseconds. */
export const placeOf = (moment) => (typeof moment === "string" ? millisecondsOf(moment) : moment);

/** Gives the two largest units, such as "2 h 5 min". */
export function durationText(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const first = UNITS.findIndex(([, size]) => whole >= size);
  if (first < 0) return "0 s";
  const parts = UNITS.map(([name, size], i) => [Math.floor((whole % (UNITS[i - 1]?.[1] ?? Infinity)) / size), name]);
  return parts.slice(first, first + 2).filter(([size]) => size).map((part) => part.join(" ")).join(" ");
}

export function ageText({ received_at }) {
  return received_at ? `${durationText((serviceNow() - Date.parse(received_at)) / 1000)} ago` : "never";
}

/** The bar's middle is the threshold. */
export function scoreGauge({ score, threshold }) {
  if (score == null) return el("span.note", "none yet");
  const [isAbove, share] = [score > threshold, 0.5 + (score - threshold) / (4 * (Math.abs(threshold) || 1))];
  return [bar(share, isAbove ? ".gauge.red" : ".gauge"), el(isAbove ? "b.bad" : "span", brief(score, [threshold])), el("span.note", ` ${isAbove ? ">" : "≤"} ${brief(threshold, [score])}`)];
}
