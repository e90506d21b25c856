// Shows the page that the address names, and asks for a key if the service wants one.
import { identify, key, may } from "./api.js";
import { purgeCharts } from "./charts.js";
import { field, heading, keyLabel } from "./components.js";
import { datasetsPage } from "./datasets.js";
import { deploymentPage, deploymentsPage } from "./deployments.js";
import { button, card, el, fill } from "./dom.js";
import { eventsPage } from "./events.js";
import { homePage } from "./home.js";
import { nameControlsInMessages } from "./messages.js";
import { patternsPage } from "./patterns.js";
import { datasetPage } from "./preview.js";
import { reviewPage } from "./review.js";
import { selectionPage } from "./selection.js";
import { streamPage } from "./stream.js";
import { streamsPage } from "./streams.js";

const PAGES = [
  [/^#\/selections\/(\w+)$/, selectionPage],
  [/^#\/selections\/(\w+)\/review$/, reviewPage],
  [/^#\/selections\/(\w+)\/events$/, eventsPage],
  [/^#\/datasets$/, datasetsPage],
  [/^#\/datasets\/(\w+)$/, datasetPage],
  [/^#\/deployments$/, deploymentsPage],
  [/^#\/deployments\/([\w.-]+)$/, deploymentPage],
  [/^#\/deployments\/([\w.-]+)\/streams$/, streamsPage],
  [/^#\/deployments\/([\w.-]+)\/streams\/([^/]+)(?:\/incidents\/(\w+))?$/, streamPage],
  [/^#\/patterns$/, patternsPage],
  [/()/, homePage],
];

const [main, errors, currentKey, forgetKey] = ["main", "errors", "current-key", "forget-key"].map((id) => document.getElementById(id));
let visit = new AbortController();

/** Returns what a page is given: a way to show itself, and a signal that it has been left. */
function enterPage() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  fill(errors);
  forgetKey.hidden = !key.get();
  if (!key.get()) fill(currentKey);
  function show(...content) {
    if (signal.aborted) return;
    purgeCharts(main);
    const title = fill(main, content).querySelector("h1");
    document.title = title ? `${title.textContent} · uoms` : "uoms";
    title?.focus({ preventScroll: true });
  }
  return { show, signal, reload: route };
}

async function route() {
  const page = enterPage();
  const [pattern, open] = PAGES.find(([each]) => each.test(location.hash));
  page.show(el("p.note", { role: "status" }, "Loading…"));
  try {
    const own = await identify();
    if (page.signal.aborted) return;
    fill(currentKey, own.id && [keyLabel(own), ` · role: ${own.role}`]);
    if (!may("read")) return showScoreOnly(page);
    await open(page, ...pattern.exec(location.hash).slice(1).map((part) => part && decodeURIComponent(part)));
  } catch (error) {
    if (page.signal.aborted) return;
    if (error.status === 401) askForKey(error);
    else page.show(heading("This cannot be shown", null, button("Try again", route)), el("p.problem", error.message));
  }
}

function useAnotherKey() {
  key.set(null);
  route();
}

function showScoreOnly(page) {
  page.show(
    heading("This key can only score"),
    card(
      "It is meant for a program",
      null,
      el("p", "A key with the role score sends rows to a model or a stream, and can see nothing here. The pages need the role read, review or write: ask the operator for such a key."),
      el(".tools", button("Use another key", useAnotherKey, ".primary")),
    ),
  );
}

function askForKey(error) {
  const refused = key.get();
  key.set(null);
  const input = el("input", { type: "password", required: true, autocomplete: "off", pattern: "\\s*[!-~]+\\s*" });
  const onsubmit = (event) => {
    event.preventDefault();
    key.set(input.value.trim());
    route();
  };
  enterPage().show(
    heading("This service needs a key"),
    card(
      "Your API key",
      "The operator makes one with: uoms keys create. It is kept until you close this tab.",
      refused && el("p.problem", { role: "alert" }, error.message),
      el("form.fields", { onsubmit }, field("API key", input), el("button.primary", "Continue")),
    ),
  );
  input.focus();
}

// Every failed call that a press started is reported here.
addEventListener("unhandledrejection", (event) => {
  if (!("status" in Object(event.reason))) return;
  event.preventDefault();
  if (event.reason.status === 401) askForKey(event.reason);
  else fill(errors, el("p.problem", event.reason.message, button("Dismiss", () => fill(errors), ".link")));
});
// An error is about the last thing that was tried, so it goes when something else is.
for (const name of ["click", "change", "submit"]) {
  main.addEventListener(name, (event) => (name !== "click" || event.target.closest("button")) && fill(errors), { capture: true });
}
// A file that misses the drop zone would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
nameControlsInMessages(document.body);
addEventListener("hashchange", route);
forgetKey.addEventListener("click", useAnotherKey);
route();
