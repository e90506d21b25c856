// Deployments: their list, and for each its versions and settings.
import { Problem, call, chosenFile, get, may, path, upload } from "./api.js";
import { purgeCharts } from "./charts.js";
import { action, field, formatTime, heading, keyLabel, menu, oneAtATime, pagedTable, pollSelection, reportingForm } from "./components.js";
import { card, el, fill, percent } from "./dom.js";
import { draft } from "./drafts.js";
import { driftCard } from "./drift.js";
import { readingFields } from "./options.js";
import { keptScoresCard, scoreCard } from "./served_scores.js";
import { streamsCard } from "./streams.js";

const REFIT_STATES = { succeeded: "a refit succeeded", cancelled: "a refit was cancelled" };
const ACTIONS = { create: "Deployed", promote: "Promoted", rollback: "Rolled back", refit: "Promoted after a refit", schedule: "Promoted on a schedule" };

function historyRow({ action: what, version, from_version, made_by, created_at }) {
  const by = made_by && [what === "schedule" ? " that was set by " : " by ", keyLabel(made_by)];
  return el("tr", el("td.tight", formatTime(created_at)), el("td.tight", from_version ? `${from_version} → ${version}` : version), el("td", ACTIONS[what], by));
}

export async function deployForm(model_id) {
  const known = (await get("v1/deployments?limit=1000")).items.map((each) => each.name);
  const input = el("input", { required: true, maxlength: 64, pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]*", list: `names-${model_id}`, title: "Letters, digits, dots, dashes and underscores" });
  async function deploy() {
    const name = input.value;
    if (!known.includes(name)) await call("POST", "v1/deployments", { name, model_id });
    else if (confirm(`Make this model the live version of ${name}?`)) await call("POST", path`v1/deployments/${name}/promote`, { model_id });
    else return;
    location.hash = path`#/deployments/${name}`;
  }
  return card(
    "Deploy",
    "Give the model a name that your systems can call. Under a name in use, it becomes the next version.",
    el("form.fields", { onsubmit: oneAtATime(deploy) }, field("Name", input), el("button", "Deploy")),
    el("datalist", { id: `names-${model_id}` }, known.map((value) => el("option", { value }))),
  );
}

export async function deploymentsPage(page) {
  const row = ({ name, version, next_refit_at, created_at }) =>
    el(
      "tr",
      el("td", el("a", { href: path`#/deployments/${name}` }, name)),
      el("td", version),
      el("td.tight", next_refit_at ? formatTime(next_refit_at) : "on request"),
      el("td.tight", formatTime(created_at)),
    );
  const table = await pagedTable("Deployments", ["Name", "Live version", "Next refit", "Made"], "v1/deployments", row);
  page.show(
    heading("Deployments", "A deployment is a stable name that points at one version of a model."),
    el(".card", table ?? el("p", "There is none yet.", may("write") && " Deploy a model from the foot of its result.")),
  );
}

export async function deploymentPage(page, name) {
  const address = path`v1/deployments/${name}`;
  const deployment = await get(address);
  const change = (method, route, body) => call(method, address + route, body).then(page.reload);

  function versionRow({ version, model_id, selection_id, contamination, note, created_at }) {
    const promote = () => change("POST", "/promote", { version });
    return el(
      "tr",
      el("td.tight", version),
      el("td.tight", formatTime(created_at)),
      el("td", selection_id ? el("a", { href: path`#/selections/${selection_id}` }, "a refit") : "a given model", note && el("p.note", note)),
      el("td", contamination != null && percent(contamination, 1)),
      el(
        "td",
        version === deployment.version ? el("b.good", "live")
        : model_id ? may("write") && action("Promote", promote, ".link", { "aria-label": `Promote version ${version}` })
        : "deleted",
      ),
    );
  }

  async function rollBack() {
    try {
      await change("POST", "/rollback", { from_version: deployment.version });
    } catch (error) {
      if (error.status !== 409 || (await get(address)).version === deployment.version) throw error;
      await page.reload();
      throw new Problem(409, "Another version had gone live meanwhile, so nothing was rolled back. The page is now up to date.");
    }
  }

  async function remove() {
    if (!confirm(`Delete ${name} and its kept scores? Calls to it will fail. The models stay.`)) return;
    await call("DELETE", address);
    location.hash = "#/deployments";
  }

  const { version, previous_version, keep_scores } = deployment;
  const keeping = may("write") && action(keep_scores ? "Stop keeping scores" : "Keep its scores", () => change("PATCH", "", { keep_scores: !keep_scores }));
  const served = el(".sections");
  const loadServed = () => Promise.all([get(`${address}/drift`), keptScoresCard(address)]);

  function showServed([drift, kept]) {
    purgeCharts(served);
    if (!page.signal.aborted) fill(served, driftCard(drift, keep_scores, keeping), kept);
  }

  const [versions, changes, sources, scores] = await Promise.all([
    pagedTable("All versions", ["Version", "Made", "From", "Flagged in training", "State"], `${address}/versions`, versionRow),
    pagedTable("Changes of the live version", ["When", "Version", "What"], `${address}/history`, historyRow),
    get("v1/sources"),
    loadServed(),
  ]);
  const warnings = [...deployment.warnings, ...(await warningsOfLatestRefit(address))];
  const base = new URL(".", location.href).href;
  showServed(scores);
  page.show(
    heading(
      name,
      `Version ${version} is live.`,
      may("write") && previous_version && action(`Roll back to version ${previous_version}`, rollBack),
      may("write") && action("Delete", remove),
    ),
    warnings.length > 0 && el("details.warnings", { open: true }, el("summary", "Warnings"), el("ul", warnings.map((each) => el("li", each)))),
    streamsCard(page, name),
    scoreCard(name, keep_scores, () => loadServed().then(showServed)),
    served,
    card("Versions", null, el(".pins", versions)),
    changes && card("History", "The newest first.", changes),
    may("write") ? el(".pair", refitCard(page, address), scheduleCard(deployment, sources.items, (schedule) => change("PATCH", "", { schedule }))) : scheduleSummary(deployment),
    card(
      "Calling it",
      "Send a file or JSON rows to the first, or tensors of the Open Inference Protocol to the second.",
      el("pre", `POST ${base}${address}/score\nPOST ${base}v2/models/${name}/infer`),
    ),
  );
}

async function warningsOfLatestRefit(address) {
  const [{ version, selection_id }] = (await get(`${address}/versions?limit=1`)).items;
  const ranking = selection_id && (await get(path`v1/selections/${selection_id}/ranking`));
  return ranking ? ranking.warnings.map((each) => `The refit that made version ${version}: ${each}`) : [];
}

function refitCard(page, address) {
  const [file, status, running] = [el("input", { type: "file", required: true }), el("div", { role: "status" }), draft(`${address}/refit`)];

  /** The refit's id is kept until it ends, so that a reload goes on following it. */
  async function follow(id) {
    const report = (selection) => fill(status, el("p", selection ? "Training…" : "Waiting for the service to answer…"));
    const ended = await pollSelection(path`v1/selections/${id}`, page.signal, report).catch((error) => (error.status === 404 ? {} : Promise.reject(error)));
    if (!ended || running.get() !== id) return;
    running.set(null);
    if (ended.status === "succeeded") page.reload();
    else fill(status, el("p.problem", ended.error ?? "The refit was cancelled."));
  }

  async function refit(fields) {
    fill(status);
    const data = await chosenFile(file);
    fill(status, el("p", "Uploading…"));
    const { id } = await upload(`${address}/refit`, data, fields).finally(() => fill(status));
    running.set(id);
    await follow(id);
  }

  if (running.get()) follow(running.get());
  const promote = el("label", el("input", { type: "checkbox", name: "promote", value: "true" }), "Make it live");
  const form = reportingForm("New version", refit, el(".fields", field("New data", file), promote, el("button", "Refit")), readingFields());
  return card("Refit", "Train the live version's candidates on new data, as a new version.", form, status);
}

function lastRefit(last) {
  return last && el(last.error ? "p.bad.message" : "p.note", `${formatTime(last.at)}: `, last.error ?? last.skipped ?? el("a", { href: path`#/selections/${last.selection_id}` }, REFIT_STATES[last.status] ?? "a refit started"));
}

/** Stands in for the schedule's form, for a key that cannot change it. */
function scheduleSummary({ schedule, next_refit_at, last_scheduled_refit: last }) {
  if (!schedule) return null;
  const plan = `The next refit on the source ${schedule.source} is due ${formatTime(next_refit_at)}, if the data has changed.`;
  return card("Schedule", null, el("p", plan, schedule.promote && " Each new version goes live."), lastRefit(last));
}

function scheduleCard({ schedule, next_refit_at, last_scheduled_refit: last }, sources, save) {
  if (schedule && !sources.some(({ name }) => name === schedule.source)) {
    const note = `It refits on the source ${schedule.source}, which the service no longer has. Ask the operator for it, or end the schedule.`;
    return card("Schedule", note, el(".tools", action("End it", () => save(null))));
  }
  if (!sources.length) return card("Schedule", "To refit on a schedule, the operator must name a source in UOMS_SOURCES or UOMS_QUERIES.");
  const cron = el("input", { name: "cron", required: true, value: schedule?.cron ?? "0 3 * * *" });
  const source = menu(sources.map(({ name }) => [name, name]), schedule?.source);
  const file = el("input", { name: "path", required: true, value: schedule?.path ?? "", placeholder: "latest.csv" });
  const fileField = field("File", file);
  source.onchange = () => (fileField.hidden = file.disabled = sources[source.selectedIndex].kind === "query");
  source.onchange();
  const promote = el("input", { type: "checkbox", checked: !!schedule?.promote });
  const submit = () => save({ cron: cron.value, source: source.value, path: file.disabled ? null : file.value, promote: promote.checked });
  const controls = [field("When (cron, UTC)", cron), field("Source", source), fileField, el("label", promote, "Make each live"), el("button", "Save")];
  return card(
    "Schedule",
    next_refit_at ? `The next refit is due ${formatTime(next_refit_at)}, if the data has changed.` : "Refit on a source's file or query whenever it has changed.",
    reportingForm("Scheduled refits", submit, el(".fields", controls, schedule && action("End it", () => save(null)))),
    lastRefit(last),
  );
}
