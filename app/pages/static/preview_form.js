// The preview's fields: how the file is read, and what its selection is to do.
import { filledFields } from "./components.js";
import { el } from "./dom.js";
import { FOR_SERIES, KIND, READING, SEARCH, SENSITIVITY, TIMELINE, TIME_GRID, TRAINING, foldedFields, optionFields } from "./options.js";

/** These change how the file is read, and may be among the options that a dataset was uploaded with. */
export const FILE_OPTIONS = Object.keys({ ...KIND, ...READING, ...TIMELINE, ...TIME_GRID });

const SEPARATORS = { "\t": "tab", " ": "space" };
const BY_FORMAT = { csv: ["separator", "decimal", "header_line", "encoding"], excel: ["decimal", "header_line", "sheet"] };

/** Writes an option's value as its control holds it. */
function asText(name, value) {
  if (name === "separator") return SEPARATORS[value] ?? value;
  if (Array.isArray(value)) return value.join(", ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** Gives the controls' values for the options that a dataset was uploaded with. */
export function fileValues(options) {
  return Object.fromEntries(FILE_OPTIONS.map((name) => [name, options[name] == null ? "" : asText(name, options[name])]));
}

export function previewForm() {
  const group = (...options) => options.map((each) => el(".fields", optionFields(each)));
  const series = el("fieldset.plain-group", group({ ...FOR_SERIES, ...TIMELINE }), foldedFields("More about the time axis", TIME_GRID));
  const onsubmit = (event) => event.preventDefault();
  const reading = el("form", { onsubmit }, group({ ...KIND, ...READING }));
  const options = el("form", { onsubmit }, group(SEARCH, SENSITIVITY), series, group(TRAINING));
  const control = (name) => reading.elements[name] ?? options.elements[name];
  const isGiven = (name) => control(name).value.trim() !== "" && !control(name).matches(":disabled");
  const given = () => Object.fromEntries([reading, options].flatMap(filledFields));

  function showDetected(name, found) {
    const { options: choices } = control(name);
    const text = found == null ? null : asText(name, found);
    const words = text == null || isGiven(name) ? "detect" : `${[...(choices ?? [])].find(({ value }) => value === text)?.text ?? text} (detected)`;
    if (choices) choices[0].text = words;
    else control(name).placeholder = words;
  }

  /** Shows the fields that apply to the file as it was last read, and disables any that another overrules. */
  function update(profile) {
    for (const name of Object.keys(READING)) {
      const applies = !profile || name === "date_format" || BY_FORMAT[profile.reading.format]?.includes(name);
      control(name).closest("label").hidden = !applies && !isGiven(name);
      showDetected(name, profile?.reading[name]);
    }
    showDetected("kind", profile?.kind);
    const kind = control("kind").value || (isGiven("pipeline") ? "series" : profile?.kind);
    Object.assign(series, { hidden: kind !== "series", disabled: kind === "table" });
    control("preset").disabled = isGiven("candidates");
    control("alarm_percent").disabled = isGiven("alarm_rate");
    control("threshold").disabled = isGiven("alarm_rate") || isGiven("alarm_percent");
    control("contamination").disabled = control("threshold").disabled || isGiven("threshold");
  }

  control("pipeline").addEventListener("input", () => {
    if (["contamination", "alarm_percent", "alarm_rate", "known_good"].some(isGiven) || control("threshold").value === "own") return;
    control("threshold").value = isGiven("pipeline") ? "elbow" : "";
  });

  /** An empty field is sent as null, which undoes an option that the dataset was uploaded with. */
  function fileOptions() {
    const values = given();
    return Object.fromEntries(FILE_OPTIONS.map((name) => [name, values[name] ?? null]));
  }

  function selectionOptions() {
    const { alarm_percent, contamination, threshold, pipeline, candidates, ...rest } = given();
    return {
      ...rest,
      ...(pipeline === "grid" ? { grid: candidates ?? "ae-process" } : { candidates, pipeline }),
      ...(alarm_percent && { alarm_rate: alarm_percent / 100 }),
      contamination: threshold ?? (contamination ? contamination / 100 : "auto"),
    };
  }

  return { reading, options, control, update, fileOptions, selectionOptions };
}
