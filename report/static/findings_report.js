// patterns.html: the findings in its own file.
import { el, fill } from "./dom.js";
import { describeFindings, findingsSections } from "./findings.js";

const stored = JSON.parse(document.getElementById("result").textContent);

fill(
  document.getElementById("main"),
  el("header.title", el("", el("h1", `Patterns of ${stored.column}`), el("p.note", describeFindings(stored)))),
  findingsSections(stored),
);
