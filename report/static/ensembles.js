// The members of each ensemble in the recommended model.
import { brief, button, card, el, fill, plural, scrolling } from "./dom.js";

const FIRST_MEMBERS = 8;
const MAX_FEATURES_INLINE = 12;

function featureList(features) {
  const names = features.join(", ");
  return features.length > MAX_FEATURES_INLINE ? el("details", el("summary", plural(features.length, "feature")), names) : names;
}

function memberTable({ name, family, threshold, intercept, members }) {
  const weighed = intercept != null;
  const row = (member) =>
    el(
      "tr",
      el("td.tight", el("span.name", member.name)),
      el("td.tight", member.family),
      el("td.tight", brief(member.threshold)),
      weighed && el("td.tight", brief(member.weight)),
      el("td.features", featureList(member.features)),
    );
  const headings = ["Member", "Family", "Threshold", weighed && "Weight", "Features"].filter(Boolean);
  const facts = `: ${family} of ${plural(members.length, "member")}, with its own threshold at ${brief(threshold)}.`;
  const body = el("tbody");
  const more = button("", () => draw(body.children.length < members.length), ".link");
  function draw(all) {
    fill(body, (all ? members : members.slice(0, FIRST_MEMBERS)).map(row));
    fill(more, all ? `Show the first ${FIRST_MEMBERS}` : `Show all ${members.length} members`);
  }
  draw(false);
  return el(
    ".ensemble",
    el("p", el("span.name", name), facts, weighed && ` The regression's intercept is ${brief(intercept)}.`),
    scrolling(`Members of ${name}`, headings, body),
    members.length > FIRST_MEMBERS && el("p", more),
  );
}

/** Returns null if there are no ensembles. `download`, if given, is the control that saves the members' scores. */
export function ensembleCard(ensembles, download) {
  if (!ensembles.length) return null;
  return card(
    ensembles.length > 1 ? "Inside the ensembles" : "Inside the ensemble",
    "Each member reads its own features, and flags a score above its own threshold.",
    ensembles.map(memberTable),
    download && el(".tools", download),
  );
}
