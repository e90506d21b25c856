// A file's columns, and the marks that a user puts on them: a type, a use, and the side that matters.
import { menu } from "./components.js";
import { brief, count, el, scrolling } from "./dom.js";
import { USES } from "./options.js";

const TYPES = ["numeric", "categorical", "boolean", "datetime", "text"].map((each) => [each, each]);
const SIDES = [["", "high or low"], ["high", "only high"], ["low", "only low"]];
const LISTS = ["keep", "ignore", "id_columns", "peers"];
const BY_ROLE = { feature: "keep", time: "time_column", ignored: "ignore" };

/** Reads the marks in a request's options. Marks are a list of `{ name, type, use, side }`, never changed in place. */
export function marksOf(options) {
  const uses = Object.keys(USES).flatMap((use) => [options[use] ?? []].flat().map((name) => [name, { use }]));
  const types = Object.entries(options.column_types ?? {}).map(([name, type]) => [name, { type }]);
  return [...uses, ...types].reduce((marks, [name, change]) => withMark(marks, name, change), []);
}

/** Writes marks as options. Each option is given, since only that undoes one that the dataset was uploaded with. */
export function optionsOfMarks(marks) {
  const named = (use) => marks.filter((each) => each.use === use).map((each) => each.name);
  const byName = (field) => Object.fromEntries(marks.filter((each) => each[field]).map((each) => [each.name, each[field]]));
  const uses = Object.keys(USES).map((use) => [use, LISTS.includes(use) ? named(use) : (named(use)[0] ?? null)]);
  return { ...Object.fromEntries(uses), column_types: byName("type"), direction: byName("side") };
}

/** A use that only one column can have is taken from any other. */
export function withMark(marks, name, change) {
  const loses = (each) => each.use === change.use && !LISTS.includes(each.use);
  const others = marks.filter((each) => each.name !== name).map((each) => (loses(each) ? { ...each, use: null } : each));
  return [...others, { ...marks.find((each) => each.name === name), name, ...change }];
}

/** Lists the first `most` columns. A menu shows the user's choice, even one that was refused, so that it can be taken back. */
export function columnTable({ profile, cells }, marks, most, mark) {
  function row(column, i) {
    const { name } = column;
    const { type, use, side } = marks.find((each) => each.name === name) ?? {};
    const control = (field, choices, value, label) =>
      menu(choices, value, { id: `${field}-${i}`, "aria-label": label, onchange: (event) => mark(name, { [field]: event.target.value }) });
    const hasSides = !!side || (column.type === "numeric" && column.role === "feature");
    // The reason for a use that the user chose would only repeat its menu.
    const notes = [(!use || use === "keep") && column.reason, column.missing > 0 && `${count(column.missing)} missing`];
    return el(
      "tr",
      el("th", { scope: "row" }, name),
      el("td", control("type", TYPES, type ?? column.type, `Type of ${name}`)),
      el("td", control("use", Object.entries(USES), use ?? BY_ROLE[column.role], `Use of ${name}`)),
      el("td", hasSides && control("side", SIDES, side ?? "", `Which side of ${name} matters`)),
      el("td.cells", cells[i].map((cell) => el("span", typeof cell === "number" ? cell : brief(cell)))),
      el("td.note.message", notes.filter(Boolean).join("; ")),
    );
  }
  const rows = profile.columns.slice(0, most).map(row);
  return el(".stacks.columns", scrolling("Columns", ["Column", "Type", "Use", "Odd when", "First values", "Note"], el("tbody", rows)));
}
