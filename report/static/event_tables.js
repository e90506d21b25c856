// The tables of an event evaluation.
import { bar, brief, button, count, el, fill, percent, scrolling } from "./dom.js";

const FIRST_LINES = 10;

export const asAuc = (value) => (value == null ? "none" : value.toFixed(3));

/** Shows the first few items and those that are `pinned`, with a button for the rest. */
function shortTable(label, headings, items, cells, pinned = () => false) {
  const body = el("tbody");
  let all = true;
  function toggle() {
    all = !all;
    const shown = items.filter((item, i) => all || i < FIRST_LINES || pinned(item));
    fill(body, shown.map((item) => el("tr", cells(item).map((cell) => el("td.tight", cell)))));
    fill(more, all ? `Show the first ${FIRST_LINES}` : `Show all ${count(items.length)}`);
  }
  const more = button("", toggle);
  toggle();
  return [scrolling(label, headings, body), items.length > FIRST_LINES && el(".tools", more)];
}

/** `tools` are pairs of a word and what it does to a detector, given its name. */
export function detectorTable(result, tools) {
  const at = result.lengths.findIndex((each) => each.window === result.window);
  const others = Object.keys(result.detectors[0].aucs).filter((how) => how !== result.aggregation);
  const ranked = result.detectors.some((each) => each.label_free_rank != null);
  const headings = ["Rank", "Detector", `AUC by ${result.aggregation}`, ...others, "Events", ranked && "Rank without labels", tools.length > 0 && "Tools"];
  const cells = ({ rank, name, auc, aucs, positives, label_free_rank: own }) =>
    [
      rank ?? "",
      el("span.name", name),
      [bar(auc ?? 0), asAuc(auc)],
      ...others.map((how) => asAuc(aucs[how][at])),
      count(positives),
      ranked && (own ?? ""),
      tools.length > 0 && tools.map(([word, act]) => button(word, () => act(name), ".link", { "aria-label": `${word} ${name}` })),
    ].filter((each) => each !== false);
  return shortTable("Detectors", headings.filter(Boolean), result.detectors, cells, (each) => each.name === result.detector || (ranked && each.label_free_rank == null));
}

export function lengthTable(result) {
  const shown = result.charts.map(({ name }) => result.detectors.find((each) => each.name === name));
  const several = result.detectors.length > 1;
  const row = (how, { label, positives, negatives, best }, i) => {
    const top = result.detectors.find((each) => each.name === best[how])?.aucs[how][i];
    const marked = (value) => (several && value != null && value === top ? el("strong", asAuc(value)) : asAuc(value));
    const winner = top == null ? "" : [`${asAuc(top)} `, el("span.name", best[how])];
    const cells = [label, how, `${count(positives)} / ${count(negatives)}`, ...(several ? [winner] : [])];
    return el("tr", [...cells, ...shown.map((each) => marked(each.aucs[how][i]))].map((cell) => el("td.tight", cell)));
  };
  const rows = Object.keys(shown[0].aucs).map((how) => result.lengths.map((each, i) => row(how, each, i)));
  const headings = ["Window", "By", "Positive / negative", ...(several ? ["Best of all"] : []), ...shown.map((each) => each.name)];
  return scrolling("AUC by window length", headings, el("tbody", rows));
}

export function eventTable(result, { beats }) {
  const items = result.events.map((each, i) => ({ ...each, beats: beats[i] }));
  const time = (moment) => (typeof moment === "string" ? brief(moment) : String(moment ?? ""));
  const cells = (each) => [time(each.start), time(each.end), each.beats == null ? "not judged" : [bar(each.beats), percent(each.beats, 1)]];
  return shortTable("Events", ["Event", "Its end", "Other windows that scored lower"], items, cells);
}
