// The uploads that the service holds.
import { call, may, path } from "./api.js";
import { action, formatTime, heading, pagedTable } from "./components.js";
import { count, el } from "./dom.js";

const SIZE = new Intl.NumberFormat("en", { notation: "compact", style: "unit", unit: "byte", unitDisplay: "narrow" });

export async function datasetsPage(page) {
  function row({ id, name: given, rows, size_bytes, created_at }) {
    const name = given ?? `Upload ${id.slice(-6)}`;
    async function remove() {
      if (!confirm(`Delete ${name}? Its selections keep their own copy of the rows until they are deleted too.`)) return;
      await call("DELETE", path`v1/datasets/${id}`);
      page.reload();
    }
    return el(
      "tr",
      el("td", el("a", { href: path`#/datasets/${id}` }, name), el("p.note", `${count(rows)} rows, ${SIZE.format(size_bytes).replace("BB", "GB")}, ${formatTime(created_at)}`)),
      may("write") && el("td", action("Delete", remove, ".link", { "aria-label": `Delete ${name}` })),
    );
  }
  const table = await pagedTable("All uploads", may("write") ? ["File", "Remove"] : ["File"], "v1/datasets", row);
  page.show(
    may("write") ? heading("Uploads", "Open one to start a selection on it.", el("a.button", { href: "#/" }, "Upload a file")) : heading("Uploads", "Open one to see how it is read."),
    el(".card", table ?? el("p", "There is none.")),
  );
}
