// Choosing the history to teach from: a stream's recent ticks, or a file.

import { get, request, route } from "../api.js";
import { box, field, fill, form, h, hint, problemBox } from "../dom.js";
import { READING_TITLES } from "../keywords.js";
import { thinned } from "../live.js";
import { reading, readingOptions } from "./reading.js";
import { TrainingSet } from "./training-set.js";

/** @param {string} stream @param {AbortSignal} signal */
async function fromStream(stream, signal) {
  return new TrainingSet(await get(route`v1/streams/${stream}/ticks`, { start: -100_000 }, signal), {
    stream,
    title: stream,
  });
}

/** @param {File} body @param {AbortSignal} signal */
async function fromFile(body, signal) {
  const { values, times, notes, labels } = await (
    await request("v1/teaching/read", reading, { method: "POST", body, signal })
  ).json();
  const trainingSet = new TrainingSet({ start: 0, values, times }, { title: body.name, notes });
  trainingSet.addMarks(labels);
  return trainingSet;
}

/** @param {string} first a stream to load at once, if any @param {(trainingSet: TrainingSet) => Promise<void>} chosen @param {AbortSignal} signal */
export function sourceChoice(first, chosen, signal) {
  const problem = problemBox();
  const busy = Object.assign(hint("Reading…"), { hidden: true });
  const names = h("datalist", { id: "stream-names" });
  const stream = h("input", { required: true, placeholder: "Type or pick a name", value: first, autocomplete: "off" });
  const file = h("input", { type: "file" });

  /** @param {() => Promise<TrainingSet>} read */
  async function load(read) {
    busy.hidden = false;
    await problem.attempt(async () => chosen(await read()));
    busy.hidden = true;
    file.value = "";
    options.open ||= Object.values(READING_TITLES).some((title) => problem.element.textContent?.includes(`“${title}`));
  }

  /** @type {File | undefined} */
  let picked;
  function loadFile() {
    const body = picked;
    if (body) load(() => fromFile(body, signal));
  }
  const options = readingOptions((keyword) => keyword !== "label_unit" && loadFile());

  const suggest = thinned(300, 0, async () => {
    /** @type {StreamPage | undefined} */
    const page = await get("v1/streams", { search: stream.value, limit: 20 }, signal).catch(() => undefined);
    fill(names, ...(page?.streams ?? []).map((info) => new Option(info.stream)));
  });
  function loadStream() {
    picked = undefined;
    load(() => fromStream(stream.value, signal));
  }
  stream.setAttribute("list", names.id);
  stream.oninput = stream.onfocus = suggest;
  file.onchange = () => {
    picked = file.files?.[0];
    loadFile();
  };
  if (first) loadStream();
  const choices = box(
    "gallery",
    form(loadStream, field("A stream's recent ticks", stream, "wide"), names, h("button", {}, "Load")),
    field("Or a file: CSV, Excel, Parquet, JSON, WAV or FLAC", file),
  );
  return box("stack tight", choices, options, busy, problem.element);
}
