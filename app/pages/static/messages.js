// The service's messages name an option as a request does. On the pages, they name its control and lead to it.
import { el, fill } from "./dom.js";
import { LABELS } from "./options.js";

const MESSAGES = ".problem, .warnings li, .message";
const NAMES = new RegExp(
  [
    /(?:Option|Field) "(?:\w+\.)?(\w+)"/,
    /^"(\w+)"(?= must )/,
    // The user's own names, which stand in quotes or in a list, match with no group and so stay.
    /"[^"]*"/,
    /(?<=[:,] )\w+(?=[,.]| \(| and \d|$)/,
    /\b([a-z]+(?:_[a-z]+)+)\b/,
    // Without an underscore, a name is a plain word in any other place.
    /(?<=\b(?:[Ss]et|[Gg]ive|\w+_\w+ (?:and|or)) )([a-z]+)\b/,
    /(?<=\bin )(keep|ignore|peers|closed|exclude|candidates)\b/,
    /\b([a-z]+)(?= set\b| has no unit)/,
  ].map((each) => each.source).join("|"),
  "g",
);

/** Two forms may have the same option, so the message's own card comes first. */
function controlOf(name, message) {
  const selector = `label [name="${name}"]`;
  const control = message.closest(".card")?.querySelector(selector) ?? document.querySelector(selector);
  return control?.closest("[hidden]") ? null : control;
}

function labelOf(control) {
  const label = control.closest("label");
  return (label.querySelector("span") ?? label).textContent;
}

function linkTo(control, words) {
  function onclick(event) {
    event.preventDefault();
    control.closest("details")?.setAttribute("open", "");
    control.focus();
  }
  return el("a", { href: location.hash, onclick }, words);
}

function reworded(text, message) {
  const parts = [];
  let done = 0;
  for (const match of text.matchAll(NAMES)) {
    const name = match.slice(1).find(Boolean);
    const control = name && controlOf(name, message);
    if (!control && !LABELS.has(name)) continue;
    const before = text.slice(done, match.index);
    // After an article it is a noun, as in "an alarm rate".
    const words = /\b(?:an?|the) $/i.test(before) ? name.replaceAll("_", " ") : `“${control ? labelOf(control) : LABELS.get(name)}”`;
    parts.push(before, control ? linkTo(control, words) : words);
    done = match.index + match[0].length;
  }
  return [...parts, text.slice(done)];
}

/** Rewords each message that appears under `root`, whichever page or shared section has drawn it. */
export function nameControlsInMessages(root) {
  const seen = new WeakSet();
  const observer = new MutationObserver(() => {
    for (const message of root.querySelectorAll(MESSAGES)) {
      if (seen.has(message)) continue;
      seen.add(message);
      fill(message, [...message.childNodes].map((node) => (node.nodeType === Node.TEXT_NODE ? reworded(node.data, message) : node)));
    }
  });
  observer.observe(root, { childList: true, subtree: true });
}
