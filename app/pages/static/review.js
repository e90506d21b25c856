// The review: one question at a time, with the ranking beside it.
import { anomalyLabel, idLabels, reasonList, valuesTable } from "./anomalies.js";
import { call, get, lineFetcher, nameOf, path } from "./api.js";
import { figure, purgeCharts } from "./charts.js";
import { heading } from "./components.js";
import { brief, button, card, count, el, fill, plural } from "./dom.js";
import { drawLines, spanRange, surroundings } from "./lines.js";

const LEADERS = 10;
const MAX_QUESTIONS = 100;

function rowsOf(question) {
  return question.start == null ? { row: question.row } : { start: question.start, end: question.end };
}

function questionLabel(question) {
  const ids = idLabels(question).join(", ");
  return ids ? `${anomalyLabel(question)} (${ids})` : anomalyLabel(question);
}

/** Lists the leading candidates. Each slides from where it stood before the last verdict. */
function leaderboard() {
  const [list, summary] = [el("ol.leaders"), el("p", { role: "status" })];
  let before = null;
  function update({ ranking, recommended, learned_from }) {
    const members = recommended.members.map((member) => member.name);
    const items = ranking.slice(0, LEADERS).map(({ name, rank }) => {
      const rise = before ? before.get(name) - rank : 0;
      const item = el(
        "li",
        el("span.note", rank),
        el("span.name", name, members.includes(name) && el("span.tag", "in the model")),
        rise !== 0 && el(rise > 0 ? "span.good" : "span.bad", `${rise > 0 ? "▲" : "▼"} ${Math.abs(rise)}`),
      );
      if (rise && !matchMedia("(prefers-reduced-motion)").matches) {
        const from = Math.min(rise, LEADERS + 1 - rank);
        item.animate({ transform: [`translateY(${100 * from}%)`, "none"] }, { duration: 500, easing: "ease-out" });
      }
      return item;
    });
    fill(list, items);
    fill(summary, `${plural(learned_from?.verdicts ?? 0, "verdict")} so far. The model flags ${count(recommended.flagged)} rows.`);
    before = new Map(ranking.map(({ name, rank }) => [name, rank]));
  }
  return { node: card("The ranking", null, summary, list), update };
}

export async function reviewPage(page, id) {
  const address = path`v1/selections/${id}`;
  const [name, overview] = await Promise.all([get(address).then(nameOf), get(path`ui/selections/${id}/overview`)]);
  const [usual, leaders, skipped, answered] = [new Map(overview.usual), leaderboard(), new Set(), []];
  const [title, body] = [el("h2", { "aria-live": "polite" }), el("")];
  let [ranking, question, busy] = [overview.ranking, null, false];

  async function next() {
    const { rows } = await get(`${address}/review?n=${Math.min(skipped.size + 1, MAX_QUESTIONS)}`);
    return rows.find((each) => !skipped.has(each.start ?? each.row));
  }

  async function showQuestion(item) {
    const drivers = item?.drivers.map((each) => each.column) ?? [];
    const range = item && ranking.series && surroundings(item, ranking.series);
    const sensors = [...new Set([...drivers, ...overview.sensors])].filter((each) => overview.sensors.includes(each));
    const lines = range && (await lineFetcher(id, ranking.revision)(sensors.slice(0, 3), range));
    const chart = lines && figure("The sensors around this span, which is outlined.", 400);
    question = item;
    purgeCharts(body);
    fill(title, item ? `${questionLabel(item)}: is ${ranking.series ? "the outlined span" : "this"} an anomaly?` : "Nothing is left to ask");
    fill(body, item && [reasonList(item), el("p.note", `Its score is ${brief(item.score)}, and the threshold ${brief(ranking.recommended.threshold)}.`), chart, valuesTable(item, usual)]);
    if (chart) await drawLines(chart, lines, ranking.recommended.threshold, range, spanRange(item));
  }

  async function sendVerdict(about, is_anomaly) {
    await call("POST", `${address}/feedback`, { verdicts: [{ ...rowsOf(about), is_anomaly }] });
    if (is_anomaly === null) answered.pop();
    else answered.push(about);
    // Whatever fails from here on, a second press must not judge that row again.
    question = null;
    leaders.update((ranking = await get(`${address}/ranking`)));
    await showQuestion(is_anomaly === null ? about : await next());
  }

  async function skip() {
    if (question) skipped.add(question.start ?? question.row);
    await showQuestion(await next());
  }

  const keys = {
    a: ["Anomaly", ".anomaly", () => question && sendVerdict(question, true)],
    n: ["Normal", ".primary", () => question && sendVerdict(question, false)],
    s: ["Skip", "", skip],
    u: ["Undo", "", () => answered.length && sendVerdict(answered.at(-1), null)],
  };

  /** A press while the next question is on its way would judge a row unseen, so it is dropped. */
  async function press(letter) {
    if (busy) return;
    panel.setAttribute("aria-busy", (busy = true));
    try {
      await keys[letter][2]();
    } finally {
      panel.setAttribute("aria-busy", (busy = false));
    }
  }

  const buttons = Object.entries(keys).map(([letter, [label, kind]]) =>
    button([label, el("kbd", { "aria-hidden": "true" }, letter.toUpperCase())], () => press(letter), kind, { "aria-keyshortcuts": letter }),
  );
  const panel = el("section.card.question", { "aria-busy": "false" }, title, el(".tools", buttons), body);
  const first = await next();
  leaders.update(ranking);
  page.show(
    heading(`Review ${name}`, "These are the rows that teach most. Each verdict is saved at once, and makes a new model.", el("a.button", { href: path`#/selections/${id}` }, "Back to the result")),
    el(".review", panel, leaders.node),
  );
  await showQuestion(first);
  const onKey = (event) => {
    const letter = event.key.toLowerCase();
    if (Object.hasOwn(keys, letter) && !(event.repeat || event.ctrlKey || event.metaKey || event.altKey)) press(letter);
  };
  addEventListener("keydown", onKey, { signal: page.signal });
}
