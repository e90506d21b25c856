// The review: one question at a time, with the ranking beside it.
import { peakLabel, reasonList, valuesTable } from "./anomalies.js";
import { Problem, call, get, lineFetcher, may, nameOf, path } from "./api.js";
import { figure, purgeCharts } from "./charts.js";
import { heading } from "./components.js";
import { brief, button, card, count, el, fill, plural } from "./dom.js";
import { drawLines, spanRange, surroundings } from "./lines.js";
import { fetchVerdicts, subjectLabel, verdictList } from "./verdicts.js";

const LEADERS = 10;
const MAX_QUESTIONS = 100;

/** A subject is what a verdict is on: its first and last row, and the question that shows them. */
const subjectOf = (question) => ({ start: question.start ?? question.row, end: question.end ?? question.row, question });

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

/** Fetches what a question needs, and gives a function that shows it in `body`. */
async function prepareQuestion(id, overview, ranking, question) {
  const [{ threshold }, drivers] = [ranking.recommended, question.drivers.map((each) => each.column)];
  const range = ranking.series && surroundings(question, ranking.series);
  const sensors = [...new Set([...drivers, ...overview.sensors])].filter((each) => overview.sensors.includes(each));
  const lines = range && (await lineFetcher(id, ranking.revision)(sensors.slice(0, 3), range));
  const chart = lines && figure("The sensors around this span, which is outlined.", 400);
  const scores = `Its score is ${brief(question.score, [threshold])}, and the threshold ${brief(threshold, [question.score])}.`;
  return (body) => {
    const peak = peakLabel(question);
    fill(body, peak && el("p.note", peak), reasonList(question), el("p.note", scores), chart, valuesTable(question, new Map(overview.usual)));
    if (chart) drawLines(chart, lines, threshold, range, spanRange(question));
  };
}

export async function reviewPage(page, id) {
  const address = path`v1/selections/${id}`;
  const [name, overview] = await Promise.all([get(address).then(nameOf), get(path`ui/selections/${id}/overview`)]);
  const [title, body, done, errors] = [el("h2", { "aria-live": "polite" }), el(""), el("p.note.done", { "aria-live": "polite" }), el("", { role: "alert" })];
  const [leaders, skipped] = [leaderboard(), new Set()];
  const verdicts = verdictList(id, (verdict, answer) => run(() => change(verdict, answer)));
  const back = el("a.button", { href: path`#/selections/${id}` }, "Back to the result");
  leaders.update(overview.ranking);
  if (!may("review")) {
    page.show(heading(`Verdicts on ${name}`, "Giving one needs a key with the role review or write.", back), el(".review", verdicts.node, leaders.node));
    return verdicts.refresh();
  }
  /** For each step of this visit, the function that undoes it. */
  const undoing = [];
  let [shown, busy] = [null, false];

  function clear(heading) {
    shown = null;
    purgeCharts(body);
    fill(title, heading);
    fill(body);
  }

  /** The `wanted` rows are described anew, since the model that scored them has changed. */
  async function next(wanted) {
    const again = wanted && (await get(path`ui/selections/${id}/question?start=${wanted.start}&end=${wanted.end}`));
    if (again) return subjectOf(again);
    const { rows } = await get(`${address}/review?n=${Math.min(skipped.size + 1, MAX_QUESTIONS)}`);
    return rows.map(subjectOf).find((each) => !skipped.has(each.start));
  }

  /** Shows the latest ranking and verdicts, and asks about `wanted`, or else the next question. */
  async function ask(wanted) {
    try {
      const ranking = await get(`${address}/ranking`);
      leaders.update(ranking);
      const subject = await next(wanted);
      const draw = subject && (await prepareQuestion(id, overview, ranking, subject.question));
      clear(subject ? `${subjectLabel(subject)}: is ${ranking.series ? "the outlined span" : "this"} an anomaly?` : "Nothing is left to ask");
      shown = subject;
      draw?.(body);
    } catch (error) {
      // The last question must go, or the next press would judge it a second time.
      clear("The next question has not arrived");
      fill(body, el(".tools", button("Try again", () => run(ask))));
      throw error;
    } finally {
      verdicts.refresh();
    }
  }

  async function send(subject, is_anomaly) {
    const { start, end, question } = subject;
    const rows = start === end && question?.start == null ? { row: start } : { start, end };
    await call("POST", `${address}/feedback`, { verdicts: [{ ...rows, is_anomaly }] });
    fill(done, `${is_anomaly === null ? "Taken back" : `Saved as ${is_anomaly ? "an anomaly" : "normal"}`}: ${subjectLabel(subject)}.`);
  }

  async function change(subject, is_anomaly) {
    const before = subject.is_anomaly ?? null;
    await send(subject, is_anomaly);
    undoing.push(async () => {
      await send(subject, before);
      return before === null && subject;
    });
    await ask();
  }

  function skip() {
    const subject = shown;
    skipped.add(subject.start);
    fill(done, `Skipped: ${subjectLabel(subject)}.`);
    undoing.push(() => {
      skipped.delete(subject.start);
      return subject;
    });
    return ask();
  }

  /** Undoes what was done before this visit, or in another window. */
  async function takeBackNewest() {
    const [newest] = (await fetchVerdicts(id, 1)).items;
    if (newest) await send(newest, null);
    else fill(done, "There is no verdict to undo.");
    return newest;
  }

  async function undo() {
    const again = await (undoing.at(-1) ?? takeBackNewest)();
    undoing.pop();
    await ask(again);
  }

  // With no question in sight, a key fetches one.
  const keys = {
    a: ["Anomaly", ".anomaly", () => (shown ? change(shown, true) : ask())],
    n: ["Normal", ".primary", () => (shown ? change(shown, false) : ask())],
    s: ["Skip", "", () => (shown ? skip() : ask())],
    u: ["Undo", "", undo],
  };

  /** A press while the next question is on its way would judge a row unseen, so it is dropped. */
  async function run(work) {
    if (busy) return;
    panel.setAttribute("aria-busy", (busy = true));
    fill(errors);
    fill(done);
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Problem) || error.status === 401) throw error;
      fill(errors, el("p.problem", error.message)).scrollIntoView({ block: "nearest" });
    } finally {
      panel.setAttribute("aria-busy", (busy = false));
    }
  }

  const buttons = Object.entries(keys).map(([letter, [label, kind, work]]) =>
    button([label, el("kbd", { "aria-hidden": "true" }, letter.toUpperCase())], () => run(work), kind, { "aria-keyshortcuts": letter }),
  );
  const panel = el("section.card.question", { "aria-busy": "false" }, title, el(".tools", buttons), done, errors, body);
  const onKey = (event) => {
    const letter = event.key.toLowerCase();
    if (Object.hasOwn(keys, letter) && !(event.repeat || event.ctrlKey || event.metaKey || event.altKey)) run(keys[letter][2]);
  };
  addEventListener("keydown", onKey, { signal: page.signal });
  addEventListener("online", () => shown || run(ask), { signal: page.signal });
  clear("Choosing a question…");
  page.show(
    heading(`Review ${name}`, "These are the rows that teach most. Each verdict is saved at once, and makes a new model.", back),
    el(".review", el(".sections", panel, verdicts.node), leaders.node),
  );
  await run(ask);
}
