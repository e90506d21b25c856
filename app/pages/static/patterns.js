// Unusual days and weeks: a file, its options, and saved models to apply, merge and edit.
import { Problem, call, chosenFile, get, upload, uploadOrQueue } from "./api.js";
import { purgeCharts } from "./charts.js";
import { action, field, filledFields, heading, oneAtATime } from "./components.js";
import { button, card, el, fill, saveAs } from "./dom.js";
import { draft, keepDraft } from "./drafts.js";
import { describeFindings, findingsSections } from "./findings.js";
import { frameName } from "./frame_charts.js";
import { READING, SEARCH, TIME_GRID, YES_OR_NO, choices, optionFields, readingFields, zones } from "./options.js";

const SENSOR = { column: ["Sensor", choices("the first")] };
const COMMON_OPTIONS = {
  closed: ["Closed dates", "none", "Such as sun, 2025-12-24..2026-01-06."],
  threshold: ["Threshold", "automatic"],
  linkage: ["Group anomalies by", choices("average", "single", "complete")],
};
const LEARNING_OPTIONS = {
  frame: ["Frame", "automatic", "day, week, a time such as 8h, or steps."],
  exclude: ["Known anomalies", "none", "Dates or frame numbers."],
};
const ADVANCED_OPTIONS = {
  method: SEARCH.method,
  word_length: ["Symbols in a word", "automatic", "24, or 168 for a week."],
  alphabet: ["Letters", "automatic", "6, or 8 for a week."],
  scope: ["Normalise by", choices("automatic", "frame", "week", "month", "series"), "frame, or series for a week."],
  smoothing: ["Smoothing, in steps", "0"],
  flat: ["Constant below", "0.01"],
  learn_closed: ["Learn from closed dates", YES_OR_NO],
  keep_distant: ["Unlike shapes are normal", YES_OR_NO],
  rounds: ["Rounds", "20"],
  quorum: ["Quorum", "automatic", "Half the rounds."],
  sample_share: ["Share in a round", "0.7"],
  iterations: ["Iterations", "10"],
  max_clusters: ["Most clusters", "5"],
  clusters: ["Exactly this many clusters", "any"],
  min_cluster_share: ["Least share of a cluster", "0.1"],
  seed: ["Seed", "0"],
};
const LAYOUT = {
  time_column: ["Time column", "detect"],
  timezone: ["Time zone", "the file's own", "Times that name one are read in UTC.", zones()],
  step: TIME_GRID.step,
  combine: TIME_GRID.combine,
  group_by: ["Column of machines", "none"],
  group: ["Machine", "none"],
  sensor_column: ["Column of sensors' names", "detect", "In a table with a row for each reading."],
  value_column: ["Column of readings", "detect"],
  ignore: ["Column to leave out", "none"],
};

const isForReading = (name) => name in LAYOUT || name in READING;

async function readModel(file) {
  try {
    return JSON.parse(await file.text());
  } catch {
    throw new Problem(422, `The file "${file.name}" is not a pattern model. Choose a patterns.json.`);
  }
}

export async function patternsPage(page) {
  // A service that wants a key says so here, before anything is filled in.
  await get("v1/sources");
  const data = el("input", { type: "file", required: true, onchange: chooseLog });
  const saved = el("input", { type: "file", multiple: true, accept: ".json", onchange: chooseModels });
  const [status, results, keptModel] = [el("", { role: "status" }), el(".sections.pins"), draft("pattern model")];
  const learning = [LEARNING_OPTIONS, ADVANCED_OPTIONS].map((options) => el("fieldset.fields", optionFields(options)));
  const submit = el("button.primary", "Find patterns");
  const forget = button("Forget the model", forgetModel, ".link");
  let [model, steps] = [null, Promise.resolve()];

  /** With a model nothing is learned, so the options for learning are disabled. */
  function setModel(next) {
    keptModel.set((model = next));
    if (!model) saved.value = "";
    for (const each of learning) each.disabled = !!model;
    forget.hidden = !model;
    submit.textContent = model ? "Apply the model" : "Find patterns";
  }

  async function edited(models, changes = {}) {
    return (await call("POST", "v1/patterns/edit", { models, ...changes })).model;
  }

  function show(...content) {
    purgeCharts(results);
    fill(results, content);
  }

  /** Does `work` after what was asked for before it. If it fails, the findings that it was to replace go. */
  function inTurn(doing, work) {
    async function step() {
      fill(status, el("p.note", doing));
      try {
        await work();
        fill(status);
      } catch (error) {
        if (!(error instanceof Problem) || error.status === 401) throw error;
        fill(status, el("p.problem", error.message));
        show();
      }
    }
    return (steps = steps.then(step, step));
  }

  function forgetModel() {
    setModel(null);
    show();
  }

  function chooseModels() {
    const files = [...saved.files];
    return inTurn("Reading the models…", async () => {
      try {
        setModel(files.length ? await edited(await Promise.all(files.map(readModel))) : null);
        show();
      } catch (error) {
        setModel(null);
        throw error;
      }
    });
  }

  function offerSensors(names, chosen) {
    fill(form.elements.column, names.map((name) => new Option(name, name, false, name === chosen)));
  }

  async function listSensors() {
    if (!data.files.length) return;
    const fields = Object.fromEntries(filledFields(form).filter(([name]) => isForReading(name)));
    const names = await upload("ui/patterns/sensors", await chosenFile(data), fields);
    offerSensors(names, form.elements.column.value);
  }

  function chooseLog() {
    return inTurn("Reading the file…", () => {
      show();
      return listSensors();
    });
  }

  async function run() {
    const [file, fields] = [await chosenFile(data), Object.fromEntries(filledFields(form))];
    if (model) {
      fields.model = JSON.stringify(await edited([model], { threshold: fields.threshold }));
      delete fields.threshold;
    }
    const answer = await uploadOrQueue("ui/patterns", file, fields);
    if (!page.signal.aborted) draw(answer);
  }

  function draw({ findings, csv }) {
    async function change(changes) {
      await chosenFile(data);
      setModel(await edited([findings.model], changes));
      await run();
    }
    const edit = (label, name, changes) => action(label, () => inTurn("Working…", () => change(changes)), ".link", { "aria-label": `${label}: ${name}` });
    const tools = {
      frame: (frame) => edit("Take as usual", frameName(frame), { add: [frame.word] }),
      pattern: (number) => edit("Remove", `pattern ${number}`, { remove: [number] }),
    };
    const saving = (label, text, name) => button(label, () => saveAs(new Blob([text]), name));
    offerSensors(findings.columns, findings.column);
    show(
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
    { onsubmit: oneAtATime(() => inTurn("Working…", run)), onchange: ({ target }) => isForReading(target.name) && inTurn("Reading the file…", listSensors) },
    el(".fields", field("Sensor log", data), field("Saved models, to apply as one (optional)", saved), forget),
    el(".fields", optionFields(SENSOR), learning[0], optionFields(COMMON_OPTIONS)),
    el("details", el("summary", "Words and clustering"), learning[1]),
    readingFields(LAYOUT),
    el(".tools", submit),
  );
  keepDraft("patterns", form);
  setModel(keptModel.get());
  page.show(
    heading("Find unusual days and weeks", "uoms learns the usual shapes of one sensor's days, and shows the days that fit none."),
    card("Data and options", "The defaults suit most logs. The service stores nothing.", form, status),
    results,
  );
  await chooseLog();
}
