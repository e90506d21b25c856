// A whole event evaluation. The service's page and evaluation.html differ only in their `tools`.
import { purgeCharts } from "./charts.js";
import { card, count, el, fill, plural, warningBox } from "./dom.js";
import { MAX_RANKED, aucChart, differenceChart, rocChart, surfaceChart, thresholdChart, timelineChart } from "./event_charts.js";
import { asAuc, detectorTable, eventTable, lengthTable } from "./event_tables.js";

function outcomeCards(result, exportBest) {
  const { best, samples } = result;
  const { label } = result.lengths.find((each) => each.window === result.window);
  const tied = best?.tied.length ? `, as ${best.tied.length === 1 ? "has 1 other" : `have ${count(best.tied.length)} others`}` : "";
  const beside = best && result.detector !== best.name && el("p", el("span.name", result.detector), ` has ${asAuc(result.auc)}.`);
  const first = best
    ? card("Warned best", null, el("p.big", best.name), el("p", `It has an AUC of ${asAuc(best.auc)}${tied}. Chance is 0.5.`), beside, exportBest && el(".tools", exportBest))
    : card("Warned best", null, el("p.big.bad", "No AUC"), el("p", result.reason));
  return el(
    ".summary",
    first,
    best?.caution &&
      card("What to expect", null, el("p.big", best.held_out_auc == null ? "Less than that" : [best.held_out_auc.toFixed(2), el("small", " on events held out")]), el("p", best.caution)),
    card(
      "It rests on",
      null,
      el("p.big", plural(result.positives, "event")),
      el("p", `The ${label} before each, against ${plural(result.negatives, "other window")}, by ${result.aggregation}.`),
      el("p.note", `${plural(samples.used, "sample")}. Left out: ${count(samples.in_stops)} in stops, and ${count(samples.after_last_event)} after the last event.`),
    ),
  );
}

/** Draws the charts of one detector, with a switch among those that the result can draw. */
function detectorCharts(result, first) {
  const [overTime, surface, thresholds] = [el(""), el(""), el("")];
  function show(chart) {
    [overTime, surface, thresholds].forEach(purgeCharts);
    fill(overTime, timelineChart(result, chart), eventTable(result, chart));
    fill(surface, el("p.name", chart.name), surfaceChart(result, chart));
    fill(thresholds, el("p.name", chart.name), thresholdChart(result.detectors.find((each) => each.name === chart.name)));
  }
  const choice = (chart) =>
    el("label", el("input", { type: "radio", name: "charted", checked: chart.name === first, onchange: () => show(chart) }), el("span", chart.name));
  show(result.charts.find((each) => each.name === first));
  const chooser = result.charts.length > 1 && el(".switch", { role: "radiogroup", "aria-label": "The detector that is drawn" }, result.charts.map(choice));
  return [
    card("Over time", "A good detector scores high in the shaded windows, and low elsewhere. Drag across the chart to zoom.", chooser, overTime),
    el(
      ".pair",
      card("ROC surface", "One ROC curve for each window length, the shortest in front. The red one is the chosen length.", surface),
      card("At a threshold", "α places it between the 5% and the 95% quantile of the scores.", thresholds),
    ),
  ];
}

function comparisonCard(result) {
  const found = result.comparisons[result.aggregation];
  if (!found) return null;
  const gap = found.critical_difference == null ? "No two differ." : `Two differ if their mean ranks are ${found.critical_difference.toFixed(1)} or more apart; a bar joins those that do not.`;
  const words = `Friedman's test over ${found.blocks} window lengths gives p = ${found.p_value.toPrecision(2)}. ${gap} The lengths share their data, so this only indicates.`;
  const some = result.detectors.length > MAX_RANKED && el("p.note", `Some of the ${count(result.detectors.length)} are drawn.`);
  return card("Which really differ", words, differenceChart(found, [result.best?.name, result.detector]), some);
}

/** `first` is the detector to draw. `tools` are those of `detectorTable`. */
export function eventSections(result, { first = result.detectors[0].name, tools = [], exportBest = null } = {}) {
  const warnings = [...result.warnings, ...result.skipped.map(({ name, reason }) => `${name} ${reason}.`)];
  const [overTime, details] = detectorCharts(result, first);
  return [
    outcomeCards(result, exportBest),
    warningBox(warnings, true),
    overTime,
    card("Detectors", "The AUC is the chance that a window before an event outscores another window.", detectorTable(result, tools)),
    el(
      ".pair",
      card("ROC curve", "Each point is a threshold on the windows' scores.", rocChart(result)),
      card("How early", "The AUC tends to rise with the window. Trust a rise at short ones, and doubt one at the longest alone.", aucChart(result)),
    ),
    details,
    comparisonCard(result),
    card("AUC by window length", "Compare along a line. The best is in bold.", lengthTable(result)),
  ];
}
