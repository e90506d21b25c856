// The ranking: sortable, under any aggregation.
import { bar, brief, button, el, fill, plural, saveAs, scrolling } from "./dom.js";

const AGGREGATIONS = { auto: "Auto", validation: "Validation", kemeny: "Kemeny", borda: "Borda", robust_borda: "Robust Borda", avg: "AVG" };
const FIRST_RANKS = 10;

/**
 * Gives the table's `node`, and `save`, which downloads the ranking in the order that it is shown in.
 * `exportCandidate(name)`, if given, downloads one. `surrogates` has a description of each, by name.
 */
export function rankingTable(ranking, exportCandidate, surrogates) {
  const entries = ranking.ranking;
  const members = ranking.recommended.members.map((member) => member.name);
  const state = { aggregation: ranking.aggregation, column: 0, rising: true, all: false };
  const measured = (title, hint, value) => {
    const top = Math.max(...entries.map(value), 1e-12);
    return { title, hint, value, cell: (entry) => [bar(value(entry) / top), value(entry).toFixed(3)] };
  };
  const columns = [
    { title: "Rank", rising: true, value: (entry) => entry.ranks[state.aggregation] },
    {
      title: "Candidate",
      rising: true,
      value: (entry) => entry.name,
      cell: (entry) => [
        el("span.name", { title: JSON.stringify(entry.params) }, entry.name),
        members.includes(entry.name) && el("span.tag", "recommended"),
        entry.needs_labels && el("span.tag", "used labels"),
      ],
    },
    { title: "Family", rising: true, value: (entry) => entry.family },
    ...Object.keys(surrogates)
      .filter((name) => name in entries[0].metrics)
      .map((name) => measured(name[0].toUpperCase() + name.slice(1), surrogates[name], (entry) => entry.metrics[name])),
    "validation" in entries[0].points && measured("Validation F1", "On the rows that you labelled", (entry) => entry.points.validation),
    ranking.evaluation && measured("True AP", "Against your labels", (entry) => entry.evaluation?.ap ?? 0),
    { title: "Seconds", rising: true, value: (entry) => Number((entry.fit_seconds + entry.score_seconds).toFixed(2)) },
  ].filter(Boolean);

  const headings = columns.map((column, i) => {
    const sort = () => draw({ column: i, rising: state.column === i ? !state.rising : !!column.rising });
    return el("th", { scope: "col" }, button(column.title, sort, ".plain", { title: column.hint }));
  });
  const body = el("tbody");
  const more = button("", () => draw({ all: !state.all }));

  function row(entry) {
    const named = { "aria-label": `Download ${entry.name}` };
    return el(
      "tr",
      columns.map((column) => el("td.tight", column.cell?.(entry) ?? brief(column.value(entry)))),
      exportCandidate && el("td.pinned", button("Download", () => exportCandidate(entry.name), ".link", named)),
    );
  }

  function inOrder() {
    const value = columns[state.column].value;
    return [...entries].sort((a, b) => ((value(a) > value(b)) - (value(a) < value(b))) * (state.rising ? 1 : -1));
  }

  function save() {
    const { aggregation } = state;
    const shown = { ...ranking, aggregation, ranking: inOrder().map((entry) => ({ ...entry, rank: entry.ranks[aggregation] })) };
    saveAs(new Blob([JSON.stringify(shown, null, 1)]), "ranking.json");
  }

  function draw(change) {
    const { column, rising, all } = Object.assign(state, change);
    headings.forEach((heading, i) =>
      heading.setAttribute("aria-sort", i !== column ? "none" : rising ? "ascending" : "descending"),
    );
    fill(body, inOrder().slice(0, all ? undefined : FIRST_RANKS).map(row));
    fill(more, all ? `Show the first ${FIRST_RANKS}` : `Show all ${entries.length}`);
  }

  const switches = Object.entries(AGGREGATIONS)
    .filter(([name]) => name in entries[0].ranks)
    .map(([name, label]) => {
      const onchange = () => draw({ aggregation: name, column: 0, rising: true });
      const radio = { type: "radio", name: "aggregation", checked: name === state.aggregation, onchange };
      return el("label", el("input", radio), el("span", label));
    });
  const skipped = ranking.skipped.map(({ name, reason }) => el("li", el("span.name", name), `: ${reason}`));
  draw({});
  const node = [
    el(".switch", { role: "radiogroup", "aria-label": "Aggregation" }, switches),
    scrolling("Candidates", [...headings, ...(exportCandidate ? [el("th.pinned", { scope: "col" }, "Model")] : [])], body),
    entries.length > FIRST_RANKS && el(".tools", more),
    skipped.length > 0 && el("details", el("summary", `${plural(skipped.length, "candidate")} skipped`), el("ul", skipped)),
  ];
  return { node, save };
}
