// The first page: a place to drop a file, and the selections so far.
import { may } from "./api.js";
import { heading } from "./components.js";
import { el } from "./dom.js";
import { pastSelections } from "./past_selections.js";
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

  const past = pastSelections(page);
  if (!may("write")) return past.open(heading("Selections", "Each ranks anomaly detectors on one file. Starting one needs a key with the role write."), past.node);
  await past.open(
    heading("Find the anomaly detector for your data", "uoms trains about 90, ranks them without labels, and gives you the best as a model."),
    zone,
    past.node,
  );
}
