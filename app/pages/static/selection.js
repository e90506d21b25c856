// One selection: its progress while it runs, and then its result.
import { call, download, get, lineFetcher, may, nameOf, path } from "./api.js";
import { action, formatTime, heading, isFinished, pollSelection } from "./components.js";
import { deployForm } from "./deployments.js";
import { card, el, fill, scrolling } from "./dom.js";
import { outcomeOf } from "./past_selections.js";
import { describeRun, resultView } from "./result.js";

const STAGES = {
  queued: "Waiting for a worker",
  preparing: "Preparing the rows",
  calibrating: "Estimating how many anomalies there are",
  fitting: "Training the candidates",
  ranking: "Ranking them, and scoring every row",
};
const DOWNLOADS = [
  ["Model", "artifact?format=uoms", "model.uoms"],
  ["Model for MLflow", "artifact?format=mlflow", "model-mlflow.zip"],
  ["Scores", "scores?format=csv", "scores.csv"],
  ["All flagged rows", "anomalies.csv?", "anomalies.csv"],
  ["Report", "report?", "report.html"],
];

export async function selectionPage(page, id) {
  const address = path`v1/selections/${id}`;
  let selection = await get(address);
  const name = await nameOf(selection);
  if (!isFinished(selection)) selection = await showProgress(page, name, address, selection);
  if (!selection) return;
  if (selection.status === "succeeded" && !selection.children) await showResult(page, name, address, selection);
  else showEnding(page, name, selection);
}

function showProgress(page, name, address, first) {
  const [stage, meter, tally] = [el("p.big", { role: "status" }), el("progress", { "aria-label": "Candidates trained" }), el("p.note")];
  function report(selection) {
    const doing = selection ? (STAGES[selection.progress.stage] ?? "Working") : "Waiting for the service to answer";
    if (stage.textContent !== doing) fill(stage, doing);
    if (!selection) return;
    const { done, total } = selection.progress;
    Object.assign(meter, { max: total, value: done });
    fill(tally, `${done} of ${total} candidates. You can leave this page: the work goes on.`);
  }
  report(first);
  page.show(
    heading(name, `Started ${formatTime(first.created_at)}`, may("write") && action("Cancel", () => call("POST", `${address}/cancel`))),
    card("Progress", null, stage, meter, tally),
  );
  return pollSelection(address, page.signal, report);
}

/** Shows a selection that has no result of its own: it was stopped, it failed, or its groups have the results. */
function showEnding(page, name, selection) {
  const { status, children, options, dataset_id, parent_id } = selection;
  async function startAgain() {
    const { id } = await call("POST", "v1/selections", { ...options, dataset_id });
    location.hash = path`#/selections/${id}`;
  }
  const isWhole = status === "succeeded" && children.every((child) => child.status === "succeeded");
  const why = status === "cancelled" ? "This selection was cancelled." : selection.error;
  page.show(
    heading(
      name,
      [`Started ${formatTime(selection.created_at)} · `, outcomeOf(selection)],
      groupsLink(parent_id),
      may("write") && !isWhole && dataset_id && action(options.group_by ? "Start all the groups again" : "Start again", startAgain, ".primary"),
    ),
    why && el("p.problem", why, !dataset_id && " Its file has been deleted: upload it to start again."),
    children && groupsCard(children, options.group_by),
  );
}

const groupsLink = (parentId) => parentId && el("a.button", { href: path`#/selections/${parentId}` }, "All the groups");

function groupsCard(children, column) {
  const row = (child) =>
    el("tr", el("td", el("a", { href: path`#/selections/${child.id}` }, child.group)), el("td", outcomeOf(child)), el("td.note", child.error));
  const table = scrolling("Each group's selection", ["Group", "Status", "Note"], el("tbody", children.map(row)));
  return card("Groups", `One selection for each value of ${column}`, el(".stacks", table));
}

function thresholdSaver(modelId, threshold) {
  const node = el("");
  async function save() {
    const { id } = await call("POST", path`v1/models/${modelId}/threshold`, { threshold });
    const fetchIt = action("Download the new model", () => download(path`v1/models/${id}/artifact`, "model.uoms"));
    fill(node, el("p", { role: "status" }, "Saved as model ", el("code", id), "."), el(".tools", fetchIt), await deployForm(id));
    fetchIt.focus();
  }
  return fill(node, el(".tools", action("Save a model with this threshold", save, ".primary")));
}

async function showResult(page, name, address, { id, revision, model_id, parent_id }) {
  const overview = await get(path`ui/selections/${id}/overview?revision=${revision}`);
  const save = (route, file) => download(`${address}/${route}&revision=${revision}`, file);
  const source = {
    sensors: overview.sensors,
    lines: lineFetcher(id, revision),
    moreAnomalies: async (after) => (await get(`${address}/anomalies?revision=${revision}&limit=20&cursor=${after}`)).items,
    exportCandidate: (candidate) => save(path`artifact?candidate=${candidate}`, `${candidate}.uoms`),
    saveThreshold: may("write") && model_id && ((threshold) => thresholdSaver(model_id, threshold)),
    memberScores: action("Download the members' scores", () =>
      download(path`ui/selections/${id}/member-scores?revision=${revision}`, "member-scores.csv"),
    ),
  };
  if (page.signal.aborted) return;
  const deploying = may("write") && model_id && (await deployForm(model_id));
  const toReview = { href: path`#/selections/${id}/review` };
  const { sections, saveRanking } = resultView(overview, source);
  page.show(
    heading(
      name,
      describeRun(overview.ranking),
      groupsLink(parent_id),
      action("Download the model", () => save(...DOWNLOADS[0].slice(1))),
      overview.ranking.series && el("a.button", { href: path`#/selections/${id}/events` }, "Judge by known failures"),
      may("review") ? el("a.button.primary", toReview, "Improve it: review a few rows") : revision > 1 && el("a.button", toReview, "See the verdicts"),
    ),
    sections,
    el(
      ".pair",
      card(
        "Downloads",
        "The model scores raw rows. The report is this page as one file. The ranking keeps the order that you chose.",
        el(".tools", DOWNLOADS.map(([label, ...what]) => action(label, () => save(...what))), action("Ranking", saveRanking)),
      ),
      deploying,
    ),
  );
}
