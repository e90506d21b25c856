// evaluation.html: an event evaluation from the data in its own file.
import { el, fill } from "./dom.js";
import { eventSections } from "./event_result.js";

fill(
  document.getElementById("main"),
  el("header.title", el("", el("h1", document.title), el("p.note", "Preceding Window ROC · by uoms"))),
  eventSections(JSON.parse(document.getElementById("result").textContent)),
);
