// The settings that turn flagged rows into incidents.
import { call, may } from "./api.js";
import { field, reportingForm } from "./components.js";
import { card, el } from "./dom.js";

const SETTINGS = [
  ["min_duration", "Open after flags for", "1"],
  ["close_after", "Close after quiet for", "automatic"],
  ["silent_after", "Silent after", "automatic"],
];

/** Each input is named as its setting. `show` takes the values, and those that hold where one is empty. */
export function alarmFields() {
  const inputs = SETTINGS.map(([name]) => el("input", { name, size: 12, autocomplete: "off" }));
  function show(own, inherited) {
    // A browser shows a new default only in an input that nobody has typed in.
    SETTINGS.forEach(([name, , usual], i) => {
      const defaultValue = String(own[name] ?? "");
      if (inputs[i].defaultValue !== defaultValue) inputs[i].defaultValue = defaultValue;
      inputs[i].placeholder = inherited[name] ?? usual;
    });
  }
  return { nodes: SETTINGS.map(([, label], i) => field(label, inputs[i])), show };
}

/** `address` is a deployment's or a stream's. */
export function alarmsCard(address, note, refresh) {
  const { nodes, show } = alarmFields();
  async function save(alarms) {
    await call("PATCH", address, { alarms: Object.keys(alarms).length ? alarms : null });
    for (const input of form.querySelectorAll("input")) input.defaultValue = input.value;
    form.reset();
    await refresh();
    return "Saved.";
  }
  const form = reportingForm("Alarm settings", save, el(".fields", nodes, may("write") && el("button", "Save")));
  for (const input of form.querySelectorAll("input")) input.disabled = !may("write");
  const help = may("write") ? " Give a time such as 10min, or a number of rows. “Silent after” also takes “never”." : "";
  return { node: card("Alarms", note + help, form), show };
}
