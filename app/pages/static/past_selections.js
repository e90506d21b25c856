// The list of selections, which keeps itself up to date.
import { call, getList, may, nameOf, path } from "./api.js";
import { action, formatTime, isFinished, statusOf } from "./components.js";
import { button, card, count, el, plural, scrolling } from "./dom.js";
import { liveView, patch } from "./live.js";

const PER_PAGE = 20;

/** A selection succeeds if any of its groups does, so its status alone would hide the others. */
export function outcomeOf(selection) {
  const { status, children, progress } = selection;
  const lost = children?.filter((child) => child.status !== "succeeded") ?? [];
  if (!isFinished(selection)) return [statusOf(selection), status === "running" && el("span.note", ` ${progress.done} of ${progress.total}`)];
  if (status !== "succeeded" || !lost.length) return statusOf(selection);
  const how = [...new Set(lost.map((child) => child.status))].join(" or ");
  return el("span.bad", `${count(lost.length)} of ${plural(children.length, "group")} ${how}`);
}

/** Gives the list's `node`, and `open`, which shows the page once the list has come. */
export function pastSelections(page) {
  const [node, list, names] = [el(".sections"), el(""), new Map()];
  let wanted = PER_PAGE;

  async function load(signal) {
    const { items, more } = await getList("v1/selections", {}, wanted, signal);
    const own = items.filter((each) => !each.parent_id);
    // The groups of one selection can fill a page.
    if (more && !own.length) {
      wanted *= 2;
      return load(signal);
    }
    const unnamed = own.filter((each) => !names.has(each.id));
    await Promise.all(unnamed.map(async (each) => names.set(each.id, await nameOf(each))));
    return { own, more };
  }

  function row(selection) {
    const [name, { method, preset, candidates }] = [names.get(selection.id), selection.options];
    async function remove() {
      if (!confirm(`Delete the selection of ${name}, with its verdicts? Its models and the file stay.`)) return;
      await call("DELETE", path`v1/selections/${selection.id}`).finally(live.refresh);
    }
    return el(
      "tr",
      { "data-key": selection.id },
      el("td", el("a", { href: path`#/selections/${selection.id}` }, name)),
      el("td", outcomeOf(selection)),
      el("td.tight", `${method}, ${candidates ? "chosen candidates" : preset}`),
      el("td.tight", formatTime(selection.created_at)),
      may("write") && el("td", action("Delete", remove, ".link", { "aria-label": `Delete the selection of ${name}` })),
    );
  }

  function showMore() {
    wanted *= 2;
    return live.refresh();
  }

  function show({ own, more }) {
    const table = scrolling("Selections", ["File", "Status", "Method", "Started", ...(may("write") ? ["Remove"] : [])], el("tbody", own.map(row)));
    const none = !may("write") && el(".card", el("p", "There is none yet."));
    patch(list, own.length ? card("Past selections", null, el(".stacks", table), more && el(".tools", button("Show more", showMore))) : none);
  }

  const live = liveView(page, load, show);
  node.append(live.banner, list);
  return { node, open: live.open };
}
