// report.html: a result from the data in its own file.
import { button, el, fill } from "./dom.js";
import { describeRun, resultView } from "./result.js";

const stored = JSON.parse(document.getElementById("result").textContent);

/** Keeps only what lies in the range, so that each axis fits what is shown. */
function within(line, range) {
  if (!range) return line;
  const first = line.x.findLastIndex((at) => at != null && at < range[0]);
  const last = line.x.findIndex((at) => at != null && at > range[1]);
  const part = (values) => values.slice(Math.max(first, 0), last < 0 ? undefined : last + 1);
  return { name: line.name, x: part(line.x), y: part(line.y) };
}

const ownSource = {
  sensors: stored.lines?.sensors.map((line) => line.name),
  zoomNote: " This file has every row around the worst anomalies, and elsewhere the peaks.",
  lines: (names, range) => ({
    ...stored.lines,
    score: within(stored.lines.score, range),
    sensors: names.map((name) => within(stored.lines.sensors.find((line) => line.name === name), range)),
  }),
};

const { sections, saveRanking } = resultView(stored.overview, ownSource);

fill(
  document.getElementById("main"),
  el(
    "header.title",
    el("", el("h1", stored.title), el("p.note", `${describeRun(stored.overview.ranking)} · by uoms`)),
    el(".tools", button("Download the ranking", saveRanking)),
  ),
  sections,
);
