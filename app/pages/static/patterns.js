// Unusual days and weeks: a file, its options, and saved models to apply, merge and edit.
import { Problem, call, upload } from "./api.js";
import { purgeCharts } from "./charts.js";
import { action, field, heading, menu, oneAtATime } from "./components.js";
import { button, card, el, fill, saveAs } from "./dom.js";
import { describeFindings, findingsSections } from "./findings.js";
import { frameName } from "./frame_charts.js";

const choices = (first, ...rest) => [["", first], ...rest.map((each) => [each, each])];
const YES_OR_NO = [["", "no"], ["true", "yes"]];

// Each option has its label, then a hint of its default or its choices.
const COMMON_OPTIONS = {
  closed: ["Closed dates", "sun, 2025-12-24..2026-01-06"],
  threshold: ["Threshold", "from the settings"],
  linkage: ["Group anomalies by", choices("average", "single", "complete")],
};
const LEARNING_OPTIONS = {
  frame: ["Frame", "day, week, 8h or steps"],
  exclude: ["Known anomalies", "dates or frame numbers"],
};
const ADVANCED_OPTIONS = {
  word_length: ["Symbols in a word", "24; 168 for a week"],
  alphabet: ["Letters", "6; 8 for a week"],
  scope: ["Normalise by", choices("frame; series for a week", "frame", "week", "month", "series")],
  smoothing: ["Smoothing, in steps", "0"],
  flat: ["Constant below", "0.01"],
  learn_closed: ["Learn from closed dates", YES_OR_NO],
  keep_distant: ["Unlike shapes are normal", YES_OR_NO],
  rounds: ["Rounds", "20"],
  quorum: ["Quorum", "half the rounds"],
  sample_share: ["Share in a round", "0.7"],
  iterations: ["Iterations", "10"],
  max_clusters: ["Most clusters", "5"],
  clusters: ["Exactly this many clusters", "any"],
  min_cluster_share: ["Least share of a cluster", "0.1"],
  seed: ["Seed", "0"],
};
const READING = {
  time_column: ["Time column", "detect"],
  timezone: ["Time zone", "as written, or UTC"],
  step: ["Step", "detect"],
  group_by: ["Column of machines", "none"],
  group: ["Machine", "none"],
  date_format: ["Dates", choices("detect", "day-first", "month-first")],
  separator: ["Separator", "detect"],
  decimal: ["Decimal mark", choices("detect", ".", ",")],
  sheet: ["Sheet", "detect"],
};

function optionFields(options) {
  return Object.entries(options).map(([name, [label, hint]]) =>
    field(label, Array.isArray(hint) ? menu(hint, "", { name }) : el("input", { name, placeholder: hint, size: Math.max(10, hint.length) })),
  );
}

async function readModel(file) {
  try {
    return JSON.parse(await file.text());
  } catch {
    throw new Problem(422, `${file.name} is not a pattern model. Choose a patterns.json.`);
  }
}

export function patternsPage(page) {
  const data = el("input", { type: "file", required: true, onchange: () => fill(sensor) });
  const saved = el("input", { type: "file", multiple: true, accept: ".json", onchange: oneAtATime(chooseModels) });
  const [sensor, status, results] = [el(".optional"), el("", { role: "status" }), el(".sections")];
  const learning = [LEARNING_OPTIONS, ADVANCED_OPTIONS].map((options) => el("fieldset.fields", optionFields(options)));
  const submit = el("button.primary", "Find patterns");
  const forget = button("Forget the model", () => setModel(null), ".link", { hidden: true });
  let model = null;

  /** With a model nothing is learned, so the options for learning are disabled. */
  function setModel(next) {
    model = next;
    if (!model) saved.value = "";
    for (const each of learning) each.disabled = !!model;
    forget.hidden = !model;
    submit.textContent = model ? "Apply the model" : "Find patterns";
  }

  async function edited(models, changes = {}) {
    return (await call("POST", "v1/patterns/edit", { models, ...changes })).model;
  }

  async function withStatus(work) {
    fill(status, el("p.note", "Working…"));
    try {
      await work();
      fill(status);
    } catch (error) {
      if (!(error instanceof Problem) || error.status === 401) throw error;
      fill(status, el("p.problem", error.message));
    }
  }

  function chooseModels() {
    const files = [...saved.files];
    return withStatus(async () => {
      try {
        setModel(files.length ? await edited(await Promise.all(files.map(readModel))) : null);
      } catch (error) {
        setModel(null);
        throw error;
      }
    });
  }

  async function run() {
    const fields = Object.fromEntries(new FormData(form));
    if (model) {
      fields.model = JSON.stringify(await edited([model], { threshold: fields.threshold || null }));
      delete fields.threshold;
    }
    const answer = await upload("ui/patterns", data.files[0], fields);
    if (!page.signal.aborted) draw(answer);
  }

  function draw({ findings, csv }) {
    const edit = (label, name, changes) =>
      action(label, () => form.reportValidity() && withStatus(async () => {
        setModel(await edited([findings.model], changes));
        await run();
      }), ".link", { "aria-label": `${label}: ${name}` });
    const tools = {
      frame: (frame) => edit("Take as usual", frameName(frame), { add: [frame.word] }),
      pattern: (number) => edit("Remove", `pattern ${number}`, { remove: [number] }),
    };
    const saving = (label, text, name) => button(label, () => saveAs(new Blob([text]), name));
    fill(sensor, field("Sensor", menu(findings.columns.map((name) => [name, name]), findings.column, { name: "column" })));
    purgeCharts(results);
    fill(
      results,
      el(
        ".title",
        el("", el("h2", findings.column), el("p", describeFindings(findings))),
        el(".tools", saving("Download the frames", csv, "frames.csv"), saving("Download the model", JSON.stringify(findings.model, null, 1), "patterns.json")),
      ),
      findingsSections(findings, tools),
    );
  }

  const form = el(
    "form",
    { onsubmit: oneAtATime(() => withStatus(run)) },
    el(".fields", field("Sensor log", data), field("Saved models, to apply as one (optional)", saved), forget),
    el(".fields", sensor, learning[0], optionFields(COMMON_OPTIONS)),
    el("details", el("summary", "Words and clustering"), learning[1]),
    el("details", el("summary", "Reading the file"), el(".fields", optionFields(READING))),
    el(".tools", submit),
  );
  page.show(
    heading("Find unusual days and weeks", "uoms learns the usual shapes of one sensor's days, and shows the days that fit none."),
    card("Data and options", "The defaults suit most logs. Nothing is stored.", form, status),
    results,
  );
}
