// The first page: a place to drop a file, and the selections so far.
import { call, nameOf, path } from "./api.js";
import { action, formatTime, heading, pagedTable, statusOf } from "./components.js";
import { card, el } from "./dom.js";
import { previewPage } from "./preview.js";

export async function homePage(page) {
  const input = el("input", { type: "file", onchange: () => input.files[0] && previewPage(page, input.files[0]) });
  const zone = el(
    "label.drop",
    { ondragenter: () => zone.classList.add("over"), ondragleave: () => zone.classList.remove("over") },
    input,
    el("span.big", "Drop a file here, or choose one"),
    el("span.note", "CSV, Excel, Parquet or JSON: a table or a sensor log. It needs no labels."),
  );
  zone.addEventListener("drop", ({ dataTransfer }) => dataTransfer.files[0] && previewPage(page, dataTransfer.files[0]));

  async function row(selection) {
    if (selection.parent_id) return null;
    const name = await nameOf(selection);
    const { method, preset, candidates } = selection.options;
    async function remove() {
      if (!confirm(`Delete the selection of ${name}, with its verdicts? Its models and the file stay.`)) return;
      await call("DELETE", path`v1/selections/${selection.id}`);
      page.reload();
    }
    return el(
      "tr",
      el("td", el("a", { href: path`#/selections/${selection.id}` }, name)),
      el("td", statusOf(selection)),
      el("td.tight", `${method}, ${candidates ? "chosen candidates" : preset}`),
      el("td.tight", formatTime(selection.created_at)),
      el("td", action("Delete", remove, ".link", { "aria-label": `Delete the selection of ${name}` })),
    );
  }

  const past = await pagedTable("Selections", ["File", "Status", "Method", "Started", "Remove"], "v1/selections", row);
  page.show(
    heading("Find the anomaly detector for your data", "uoms trains about 90, ranks them without labels, and gives you the best as a model."),
    zone,
    past && card("Past selections", null, past),
  );
}
