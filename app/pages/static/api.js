// Calls to the service. The key stays in this tab, and is never a cookie or part of an address.
import { saveAs } from "./dom.js";

export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

const LONGEST_PAGE = 1000;
const JOB_BYTES = 1 << 18;
const PASSING = [0, 429, 502, 503, 504];
const MOST_FAILURES = 100;
const UNREACHABLE = "The service cannot be reached. Check that it is running, and try again.";

export const key = {
  get: () => sessionStorage.getItem("uoms-key"),
  set: (value) => (value ? sessionStorage.setItem("uoms-key", value) : sessionStorage.removeItem("uoms-key")),
};

function authorisation() {
  return key.get() ? { Authorization: `Bearer ${key.get()}` } : {};
}

function problemOf(status, text) {
  const plain = status ? `The service answered with status ${status}.` : UNREACHABLE;
  try {
    return new Problem(status, JSON.parse(text).detail ?? plain);
  } catch {
    return new Problem(status, plain);
  }
}

/** A connection can break before an answer, or in the middle of one. */
function unreachable() {
  throw problemOf(0, "");
}

/** This template tag builds a path, and encodes the values that are put into it. */
export function path(parts, ...values) {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

let clockError = 0;

/** Gives the service's time in milliseconds, so that an age is right on a screen whose clock is not. */
export const serviceNow = () => Date.now() + clockError;

function noteClock(response) {
  const error = Date.parse(response.headers.get("Date")) - Date.now();
  // The header is only good to a second or two.
  clockError = Math.abs(error) > 5000 ? error : 0;
}

async function send(method, address, body, signal) {
  const headers = { ...authorisation(), "Content-Type": "application/json" };
  const response = await fetch(address, { method, headers, signal, body: body && JSON.stringify(body) }).catch(unreachable);
  noteClock(response);
  if (!response.ok) throw problemOf(response.status, await response.text().catch(unreachable));
  return response;
}

export async function call(method, address, body, signal) {
  const response = await send(method, address, body, signal);
  return response.status === 204 ? null : response.json().catch(unreachable);
}

export const get = (address, signal) => call("GET", address, undefined, signal);

let known = null;

/** Gives the key's `id`, `name`, `role` and `permissions`. A role never changes, so each key is asked about once. */
export async function identify() {
  const secret = key.get();
  if (!known || known.secret !== secret) known = { secret, answer: await get("v1/key") };
  return known.answer;
}

/** Tells whether the key has a permission, such as "write". It only spares the user a refusal: the service decides. */
export const may = (permission) => known.answer.permissions.includes(permission);

/** Follows a list's pages until it has `most` items, and tells whether there are `more`. Empty `filters` are left out. */
export async function getList(address, filters = {}, most = Infinity, signal = undefined) {
  const items = [];
  let cursor = null;
  do {
    const query = Object.entries({ ...filters, cursor, limit: Math.min(most - items.length, LONGEST_PAGE) }).filter(([, value]) => value);
    const page = await get(`${address}?${new URLSearchParams(query)}`, signal);
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor && items.length < most);
  return { items, more: !!cursor };
}

export async function download(address, name) {
  saveAs(await (await send("GET", address)).blob().catch(unreachable), name);
}

/** A browser will not read a file that was edited after it was chosen, and reports that as it does a lost connection. */
async function requireContent(file) {
  await file.slice(0, 1).arrayBuffer().catch(() => {
    throw new Problem(422, `The file "${file.name}" has changed, or cannot be read. Choose it again.`);
  });
  if (!file.size) throw new Problem(422, `The file "${file.name}" is empty. Choose another.`);
}

/** Gives an input's file. If that cannot be sent the input is emptied, since choosing the same file again would change nothing. */
export async function chosenFile(input) {
  const [file] = input.files;
  if (!file) throw new Problem(422, "Choose a file.");
  await requireContent(file).catch((error) => {
    input.value = "";
    throw error;
  });
  return file;
}

/** Uploads a file by XMLHttpRequest, since fetch cannot tell how much has been sent. */
export async function upload(address, file, fields, onProgress = () => {}, headers = {}) {
  await requireContent(file);
  const [request, form] = [new XMLHttpRequest(), new FormData()];
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  form.append("file", file);
  return new Promise((resolve, reject) => {
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () =>
      request.status >= 200 && request.status < 300
        ? resolve(JSON.parse(request.responseText))
        : reject(problemOf(request.status, request.responseText));
    request.open("POST", address);
    for (const header of Object.entries({ ...authorisation(), ...headers })) request.setRequestHeader(...header);
    request.send(form);
  });
}

/** Gives what `upload` would, by way of a job, since a proxy may cut a long request. `onJob` is told how that stands. */
export async function uploadAsJob(address, file, fields, { onProgress, onJob = () => {} } = {}) {
  let job = await upload(address, file, fields, onProgress, { Prefer: "respond-async; if-workers" });
  if (!job.result_url) return job;
  const [own, started] = [path`v1/jobs/${job.id}`, Date.now()];
  let failures = 0;
  while (!job.finished_at) {
    onJob(job);
    await new Promise((resolve) => setTimeout(resolve, Math.min(Math.max((Date.now() - started) / 20, 100), 2000)));
    job = await get(own).catch((error) => {
      if (!PASSING.includes(error.status) || ++failures > MOST_FAILURES) throw error;
      return job;
    });
  }
  return get(`${own}/result`).finally(() => call("DELETE", own).catch(() => {}));
}

/** A worker's turn would take longer than the work on a small file. */
export function uploadOrQueue(address, file, fields, onProgress) {
  return file.size < JOB_BYTES ? upload(address, file, fields, onProgress) : uploadAsJob(address, file, fields, { onProgress });
}

/** Names a selection after its file, or after its id once the dataset is deleted. */
export async function nameOf(selection) {
  const dataset = selection.dataset_id && (await get(path`v1/datasets/${selection.dataset_id}`).catch(() => null));
  return [dataset?.name ?? `Selection ${selection.id.slice(-6)}`, selection.group].filter(Boolean).join(" · ");
}

export function lineFetcher(id, revision) {
  return (sensors, range) => {
    const query = new URLSearchParams([["revision", revision], ...sensors.map((name) => ["sensor", name])]);
    if (range) ["start", "end"].forEach((name, i) => query.set(name, range[i]));
    return get(`${path`ui/selections/${id}/lines`}?${query}`);
  };
}
