// The scores' histogram, with a slider that tries other thresholds.
import { anomalyItem } from "./anomalies.js";
import { histogramChart } from "./charts.js";
import { card, count, el, fill, percent } from "./dom.js";

/** `saving(threshold)` gives the controls that save a model. Without it, the command is shown. */
export function thresholdCard(overview, saving) {
  const { cuts, current, scored, border } = overview.thresholds;
  const usual = new Map(overview.usual);
  const chart = histogramChart(overview.histogram, cuts[current].threshold);
  const [tally, rows, tools] = [el("p.tally", { role: "status" }), el(""), el("")];
  // Backwards, so that the handle moves with the line.
  const last = cuts.length - 1;
  const slider = el("input.slider", { type: "range", min: 0, max: last, value: last - current, "aria-label": "Threshold" });
  const side = (title, place, scores) =>
    place != null && [el("h3", title), el("ol.border", anomalyItem(border[place], usual, scores))];

  function show() {
    const index = last - slider.value;
    const { threshold, flagged, last_in, first_out } = cuts[index];
    const words = `${count(flagged)} of ${count(scored)} flagged (${percent(flagged / scored, 1)})`;
    slider.setAttribute("aria-valuetext", words);
    fill(tally, el("b", words), index === current ? ", as the model does." : `; the model flags ${count(cuts[current].flagged)}.`);
    const scores = [last_in, first_out].map((place) => border[place]?.score);
    fill(rows, side("The last row flagged", last_in, scores), side("The first row not flagged", first_out, scores));
    const command = el("p.note", "To keep it: ", el("code", `uoms threshold model.uoms --threshold ${threshold} --out new.uoms`));
    fill(tools, index !== current && (saving ? saving(threshold) : command));
    return threshold;
  }

  slider.addEventListener("input", () => chart.moveTo(show()));
  show();
  return card(
    "Scores",
    "Higher is more anomalous, and rows past the dashed line are flagged. Move the slider to try another threshold.",
    el(".pair", el("", chart.node, last > 0 && slider, tally, tools), rows),
  );
}
