// What can be done about a stream's alarm: mute it for a while, or accept the change as normal.
import { call, get, may, path } from "./api.js";
import { action, field, formatTime, isFinished, menu, reportingForm } from "./components.js";
import { card, el } from "./dom.js";
import { patch } from "./live.js";

const MUTES = [["30min", "30 minutes"], ["1h", "1 hour"], ["2h", "2 hours"], ["8h", "8 hours"], ["1d", "1 day"], ["7d", "1 week"]];
const MODELS = {
  deployment: "It is scored by the deployment's live model.",
  group: "It is scored by its group's model.",
  own: "It is scored by a model of its own, which a promotion does not replace.",
};

export function muteCard(address, refresh) {
  const [state, mute] = [el("p", { role: "status" }), el("button", "Mute")];
  const unmute = action("Unmute", async () => {
    await call("DELETE", `${address}/mute`);
    mute.focus();
    await refresh();
  });
  const submit = (fields) => call("POST", `${address}/mute`, fields).then(refresh);
  const form = reportingForm("Mute", submit, el(".fields", field("From now, for", menu(MUTES, "1h", { name: "duration" })), mute, unmute));
  function show({ muted_until }) {
    patch(state, muted_until ? el("b", `It is muted until ${formatTime(muted_until)}.`) : "It is not muted.");
    unmute.hidden = !muted_until;
  }
  return { node: card("Mute", "For maintenance: its rows are still scored, but no new incident opens.", state, may("write") && form), show };
}

function refitText(refit) {
  const link = el("a", { href: path`#/selections/${refit.id}` }, "The refit");
  if (!isFinished(refit)) return [link, refit.status === "queued" ? " is waiting for a worker…" : " is training…"];
  if (refit.status === "succeeded") return [link, ` of ${formatTime(refit.created_at)} succeeded.`];
  return el("span.bad", link, refit.error ? ` failed: ${refit.error}` : " was cancelled.");
}

export function modelCard(address, name, refresh) {
  const [source, progress, accept] = [el("p"), el("p", { role: "status" }), el("button", "Accept as the new normal")];
  let refit = null;

  async function start(fields) {
    if (!confirm(`Accept how ${name} now runs as normal? A refit on its kept rows will give it a model of its own, which no longer flags this.`)) return;
    await call("POST", `${address}/accept`, fields);
    form.reset();
    await refresh();
  }

  const leave = action("Return to the deployment's model", async () => {
    if (!confirm(`Score ${name} by the deployment's model again? A change that was accepted may be flagged again.`)) return;
    await call("PATCH", address, { model_id: null });
    accept.focus();
    await refresh();
  });

  /** The stream names its refit, so one is followed even if it was started elsewhere. */
  async function load({ refit_id }, signal) {
    if (!refit_id) return null;
    if (refit?.id === refit_id && isFinished(refit)) return refit;
    return get(path`v1/selections/${refit_id}`, signal).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
  }

  function show({ model_source }, latest) {
    refit = latest;
    patch(source, MODELS[model_source]);
    patch(progress, refit && refitText(refit));
    leave.hidden = model_source !== "own";
  }

  const since = el("input", { name: "since", size: 20, autocomplete: "off", placeholder: "with the open incident" });
  const form = reportingForm("Accept a change", start, el(".fields", field("The change began", since), accept, leave));
  return { node: card("Model", "After a repair or a new set point, a lasting change is no fault.", source, progress, may("write") && form), load, show };
}
