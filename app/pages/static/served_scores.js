// Scoring a file with a deployment, and the scores that it has kept.
import { reasonList } from "./anomalies.js";
import { chosenFile, uploadOrQueue } from "./api.js";
import { field, formatTime, pagedTable, reportingForm } from "./components.js";
import { brief, button, card, count, el, fill, plural, saveAs, warningBox } from "./dom.js";
import { readingFields } from "./options.js";

const flagText = (isAnomaly) => (isAnomaly ? el("b.bad", "flagged") : "normal");

function scoredSections({ version, scored, flagged, worst, warnings, csv }, name) {
  const row = ({ names, score, is_anomaly, reasons }) =>
    el("li", is_anomaly && reasonList({ reasons }), el(".where", [...names, `score ${brief(score)}`, flagText(is_anomaly)].map((each) => el("span", each))));
  return [
    el("p", el("b", `Version ${version} flags ${count(flagged)} of ${plural(scored, "scored row")}`), ` in ${name}.`),
    warningBox(warnings),
    el(".tools", button("Download the scores", () => saveAs(new Blob([csv]), "scores.csv"))),
    worst.length > 0 && [el("h3", "The highest scores"), el("ol.anomalies", worst.map(row))],
  ];
}

/** `onScored` is for whatever shows the kept scores. */
export function scoreCard(name, isKeeping, onScored) {
  const [input, status, results] = [el("input", { type: "file", required: true }), el("p.note", { role: "status" }), el("")];
  async function score(fields) {
    fill(results);
    const file = await chosenFile(input);
    const report = (share) => fill(status, share < 1 ? "Uploading…" : "Scoring…");
    report(0);
    const answer = await uploadOrQueue(`ui/deployments/${name}/score`, file, fields, report).finally(() => fill(status));
    fill(results, scoredSections(answer, file.name));
    await onScored();
  }
  const form = reportingForm("Scoring", score, el(".fields", field("Rows to score", input), el("button", "Score")), readingFields());
  const note = `The live version scores it, as it would for a caller.${isKeeping ? " The scores are kept, and count towards drift." : ""}`;
  return card("Score a file", note, form, status, results);
}

/** Returns null if none is kept. */
export async function keptScoresCard(address) {
  const row = ({ served_at, version, timestamp, stream, score, is_anomaly }) =>
    el(
      "tr",
      el("td.tight", brief(score)),
      el("td.tight", flagText(is_anomaly)),
      el("td.tight", formatTime(served_at)),
      el("td", version),
      el("td.tight", timestamp && brief(timestamp.replace(/Z$/, ""))),
      el("td", stream),
    );
  const table = await pagedTable("Kept scores, newest first", ["Score", "Flag", "Served", "Version", "Row's time", "Stream"], `${address}/scores`, row);
  return table && card("Kept scores", "The newest first.", el(".kept", table));
}
