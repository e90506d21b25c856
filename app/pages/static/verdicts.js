// The verdicts in force, each of which can be changed or taken back.
import { anomalyLabel, idLabels, rowsLabel } from "./anomalies.js";
import { get, may, path } from "./api.js";
import { keyLabel } from "./components.js";
import { button, card, count, el } from "./dom.js";
import { patch } from "./live.js";

const PER_PAGE = 20;

/** Names the rows of a verdict, as `{start, end, question}` has them. */
export function subjectLabel({ start, end, question }) {
  // A question about a table is one row, though a verdict that a program gave may cover many.
  if (!question || (question.start == null && start !== end)) return rowsLabel(start, end);
  const ids = question.steps > 1 ? "" : idLabels(question).join(", ");
  return ids ? `${anomalyLabel(question)} (${ids})` : anomalyLabel(question);
}

export const fetchVerdicts = (id, limit) => get(path`ui/selections/${id}/verdicts?limit=${limit}`);

/** `change(verdict, is_anomaly)` gives a verdict anew, or with null takes it back. */
export function verdictList(id, change) {
  const content = el("");
  let [wanted, latest, byKey] = [PER_PAGE, 0, new Map()];

  function item(verdict, key) {
    const [label, other] = [subjectLabel(verdict), verdict.is_anomaly ? "normal" : "anomaly"];
    // A kept button keeps its listener, which must therefore look up what is in force now.
    const press = (answerTo) => () => change(byKey.get(key), answerTo(byKey.get(key)));
    return el(
      "li",
      { "data-key": key },
      el("span", el(verdict.is_anomaly ? "b.bad" : "b", verdict.is_anomaly ? "Anomaly" : "Normal"), " ", label),
      el("span.note", verdict.question?.reasons[0]?.sentence),
      verdict.judged_by && el("span.note", "Given by ", keyLabel(verdict.judged_by)),
      may("review") &&
        el(
          ".tools",
          button(`Change to ${other}`, press((now) => !now.is_anomaly), ".link", { "aria-label": `Change to ${other}: ${label}` }),
          button("Take back", press(() => null), ".link", { "aria-label": `Take back: ${label}` }),
        ),
    );
  }

  function showMore() {
    wanted *= 2;
    refresh();
  }

  async function refresh() {
    const request = ++latest;
    const { items, total, message } = await fetchVerdicts(id, wanted).catch((error) => error);
    if (request !== latest) return;
    if (!items) return patch(content, el("p.problem", `They cannot be listed. ${message}`, button("List them again", refresh, ".link")));
    byKey = new Map(items.map((each) => [`${each.start}-${each.end}`, each]));
    patch(
      content,
      total ? el("ol.judged", [...byKey].map(([key, each]) => item(each, key))) : el("p.note", "None yet."),
      items.length < total && el(".tools", button("Show more", showMore), el("span.note", `The newest ${count(items.length)} of ${count(total)}`)),
    );
  }

  return { node: card(may("review") ? "Your verdicts" : "Verdicts", "The newest comes first.", content), refresh };
}
