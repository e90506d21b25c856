// Whether a dataset's sensors are alive and stationary, and which repeat another.
import { agreementChart, purgeCharts } from "./charts.js";
import { field, menu, reportingForm } from "./components.js";
import { card, count, el, fill, scrolling, warningBox } from "./dom.js";

const COEFFICIENTS = [["pearson", "Pearson"], ["spearman", "Spearman"], ["kendall", "Kendall"]];

function findings({ stationarity, left_out, correlations, redundant, tested_rows, warnings }) {
  const [names, map] = [stationarity.map((each) => each.column), el("")];
  function draw(coefficient) {
    const percent = correlations[coefficient].map((line) => line.map((each) => 100 * each));
    purgeCharts(map);
    fill(map, agreementChart({ names, percent }, names, "The correlation of each two sensors."));
  }
  const row = (name, ...cells) => el("tr", el("th", { scope: "row" }, name), cells);
  const rows = [
    Object.entries(left_out).map(([name, reason]) => row(name, el("td.bad.message", { colspan: 3 }, reason))),
    stationarity.map(({ column, verdict, adf_p, kpss_p }) => row(column, [verdict, adf_p?.toFixed(3), kpss_p?.toFixed(3)].map((cell) => el("td", cell)))),
  ];
  draw("pearson");
  return [
    warningBox(warnings),
    scrolling("Stationarity", ["Sensor", "Verdict", "ADF p", "KPSS p"], el("tbody", rows)),
    el("p.note", `The tests read ${count(tested_rows)} rows in a row.`),
    el("ul", Object.entries(redundant).map(([level, dropped]) => el("li", `The ${level} correlation filter would drop: ${dropped.join(", ") || "nothing"}`))),
    el(".fields", field("Correlation", menu(COEFFICIENTS, "pearson", { onchange: (event) => draw(event.target.value) }))),
    map,
  ];
}

/** `diagnose()` asks the service. `clear` is for when the options have changed, so that the findings no longer hold. */
export function diagnosticsCard(diagnose) {
  const results = el("", { "aria-live": "polite" });
  let changes = 0;

  function clear() {
    changes++;
    purgeCharts(results);
    fill(results);
    form.reset();
  }

  async function check() {
    clear();
    const [asked, found] = [changes, await diagnose()];
    if (asked === changes) fill(results, findings(found));
  }

  const form = reportingForm("Sensor check", check, el(".tools", el("button", "Check the sensors")));
  const note = "For a series: which are dead, which drift, and which repeat another. A drifting one may need the time-aware pipeline.";
  return { node: card("The sensors", note, form, results), clear };
}
