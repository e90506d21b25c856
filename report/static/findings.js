// What symbolic patterns found, for the service's page and for patterns.html.
import { brief, button, card, count, el, fill, plural, scrolling, warningBox } from "./dom.js";
import { FRAME_CLASSES, classColour, dendrogram, frameName, framesChart, patternColour, wordsChart } from "./frame_charts.js";

const FRAMES_PER_PAGE = 12;
const WORDS_DRAWN = 3;
const SKIPPED_LISTED = 200;

function withDot(shade, ...text) {
  const dot = el("span", { "aria-hidden": "true" }, "● ");
  dot.style.color = shade;
  return el("span.tight", dot, text);
}

function classLabel(name, more = "") {
  return withDot(classColour(name), FRAME_CLASSES[name], more);
}

export function describeFindings({ frames, frame_length: length, model }) {
  const flagged = frames.filter((frame) => frame.is_anomaly).length;
  return `Unusual: ${count(flagged)} of ${plural(frames.length, "frame")} of ${length}, by ${plural(model.patterns.length, "pattern")} and a threshold of ${brief(model.threshold)}.`;
}

function notableTable(notable, { rounds, model }, tool) {
  const row = (frame) =>
    el(
      "tr",
      el("th.tight", { scope: "row" }, frameName(frame)),
      el("td", classLabel(frame.class)),
      el("td", brief(frame.score, [model.threshold])),
      rounds && el("td.tight", `${frame.detections} of ${rounds}`),
      el("td", frame.group),
      el("td.name", frame.word),
      tool && el("td", frame.is_anomaly && tool(frame)),
    );
  const body = el("tbody", notable.slice(0, FRAMES_PER_PAGE).map(row));
  const more = button("Show more", () => {
    fill(body, notable.slice(0, 4 * body.children.length).map(row));
    more.hidden = body.children.length === notable.length;
  });
  more.hidden = notable.length <= FRAMES_PER_PAGE;
  const headings = ["Frame", "Class", "Score", rounds && "Rounds that flag it", "Group", "Word", tool && "Edit"].filter(Boolean);
  return [scrolling("Frames that stand out", headings, body), el(".tools", more)];
}

function distanceTable({ model, distances }, tool) {
  const rows = model.patterns.map((word, i) =>
    el("tr", el("th", { scope: "row" }, withDot(patternColour(i), i)), el("td.name", word), distances[i].map((each) => el("td", each.toFixed(2))), tool && el("td", tool(i))),
  );
  const headings = ["Pattern", "Word", ...model.patterns.map((_, i) => `To ${i}`), tool && "Edit"].filter(Boolean);
  return scrolling("Patterns and their distances", headings, el("tbody", rows));
}

function skippedList(skipped) {
  const why = { partial: "cut off", missing: "too few readings" };
  const item = (run) => el("li", `${brief(run.start)} to ${brief(run.end)}: ${why[run.reason]}`);
  const total = skipped.reduce((sum, run) => sum + run.frames, 0);
  return total > 0 && el("details", el("summary", `${plural(total, "frame")} skipped`), el("ul", skipped.slice(0, SKIPPED_LISTED).map(item)));
}

/** `tools` may give a control for each anomalous `frame` and each `pattern`. */
export function findingsSections(findings, tools = {}) {
  const { frames, model, grouping, warnings } = findings;
  const notable = frames.filter((frame) => frame.class !== "normal").sort((a, b) => b.score - a.score);
  const tally = Object.keys(FRAME_CLASSES)
    .map((name) => [name, frames.filter((frame) => frame.class === name).length])
    .filter(([, number]) => number > 0);
  const calendar = frames.some((frame) => frame.closed) ? " On closed dates an anomaly is only a warning, and a usual frame is unexpected activity." : "";
  return [
    warningBox(warnings),
    card(
      "The series",
      `Drag to zoom, and double-click to go back.${calendar}`,
      el(".choices", tally.map(([name, number]) => classLabel(name, `: ${count(number)}`))),
      framesChart(findings),
      skippedList(findings.skipped),
    ),
    notable.length > 0 && card("Frames that stand out", "Farthest from the patterns first.", notableTable(notable, findings, tools.frame)),
    card(
      "The patterns",
      `The usual shapes, from low (a) to high, normalised by ${model.scope}. The dotted lines are the worst anomalies, if there are any.`,
      wordsChart(model, notable.filter((frame) => frame.is_anomaly).slice(0, WORDS_DRAWN)),
      distanceTable(findings, model.patterns.length > 1 && tools.pattern),
    ),
    grouping &&
      card(
        "Anomalies that look alike",
        `By ${grouping.linkage} linkage. Those that join left of the dashed threshold are one group, and may share a cause.`,
        dendrogram(grouping, frames, model.threshold),
      ),
  ];
}
