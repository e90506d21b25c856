// Whether a dataset's sensors are stationary, and which repeat another.
import { call, path } from "./api.js";
import { agreementChart, purgeCharts } from "./charts.js";
import { action, field, menu } from "./components.js";
import { card, count, el, fill, scrolling } from "./dom.js";

const COEFFICIENTS = [["pearson", "Pearson"], ["spearman", "Spearman"], ["kendall", "Kendall"]];

/** `current()` gives the dataset and the options as they are by then. */
export function diagnosticsCard(current) {
  const results = el("", { "aria-live": "polite" });

  async function check() {
    const [dataset, options] = await current();
    if (!dataset) return;
    const found = await call("POST", path`v1/datasets/${dataset.id}/diagnostics`, options);
    const [names, map] = [found.stationarity.map((each) => each.column), el("")];
    function draw(coefficient) {
      const percent = found.correlations[coefficient].map((line) => line.map((each) => 100 * each));
      purgeCharts(map);
      fill(map, agreementChart({ names, percent }, names, "The correlation of each two sensors."));
    }
    const row = ({ column, verdict, adf_p, kpss_p }) =>
      el("tr", el("th", { scope: "row" }, column), [verdict, adf_p?.toFixed(3), kpss_p?.toFixed(3)].map((cell) => el("td", cell)));
    purgeCharts(results);
    fill(
      results,
      scrolling("Stationarity", ["Sensor", "Verdict", "ADF p", "KPSS p"], el("tbody", found.stationarity.map(row))),
      el("p.note", `The tests read ${count(found.tested_rows)} rows in a row.`),
      el("ul", Object.entries(found.redundant).map(([level, dropped]) => el("li", `The ${level} correlation filter would drop: ${dropped.join(", ") || "nothing"}`))),
      el(".fields", field("Correlation", menu(COEFFICIENTS, "pearson", { onchange: (event) => draw(event.target.value) }))),
      map,
    );
    draw("pearson");
  }

  return card("The sensors", "For a series: which drift, and which repeat another. A drifting one may need the time-aware pipeline.", el(".tools", action("Check the sensors", check)), results);
}
