// Teaching a pattern by pointing at it, in four steps.

import { may } from "../connection.js";
import { box, fill, h, heading, hint } from "../dom.js";
import { counted } from "../format.js";
import { confirmed } from "../parts/dialog.js";
import { lengthOf } from "../parts/tail.js";
import { learning } from "../teach/learning.js";
import { marking } from "../teach/marking.js";
import { preview } from "../teach/preview.js";
import { sourceChoice } from "../teach/source.js";

const LEAST_TICKS = 20;

/** It outlives the page, so a look at another one loses no mark. @type {import("../teach/training-set.js").TrainingSet | undefined} */
let current;

/** @param {number} place @param {string} title @param {import("../dom.js").Child[]} content */
const step = (place, title, ...content) =>
  h("section", { className: "card" }, h("h2", {}, h("span", { className: "step" }, `${place}`), title), ...content);

/** @type {import("../main.js").Page} */
export async function teachPage(query, signal) {
  const title = heading("Teach", "Point at a shape, and be warned the next time that it begins to form.");
  if (!may("manage")) return [title, box("card", box("empty", "Teaching needs a manage token. Sign out to give one."))];
  const about = hint();
  const steps = box("stack");
  let showing = new AbortController();

  /** @param {import("../teach/training-set.js").TrainingSet} trainingSet */
  function show(trainingSet) {
    showing.abort();
    showing = new AbortController();
    const life = AbortSignal.any([signal, showing.signal]);
    const { content, reveal } = marking(trainingSet, life);
    const { title: source, notes = [] } = trainingSet.source;
    about.textContent = [`${counted(lengthOf(trainingSet.ticks), "tick")} of ${source}.`, ...notes].join(" ");
    fill(
      steps,
      step(2, "Mark occurrences", ...content),
      step(3, "Learn", ...learning(trainingSet, reveal, life)),
      step(4, "Preview, and go live", ...preview(trainingSet, life)),
    );
  }

  /** @param {import("../teach/training-set.js").TrainingSet} trainingSet */
  async function begin(trainingSet) {
    if (lengthOf(trainingSet.ticks) < LEAST_TICKS) throw new Error(`Teaching needs at least ${LEAST_TICKS} ticks.`);
    const loss = `The marks on ${current?.source.title} will be dropped.`;
    if (current?.marks.length && !(await confirmed("Start over?", loss, "Start over"))) return;
    current = trainingSet;
    show(trainingSet);
  }

  const asked = query.get("stream") ?? "";
  if (current) show(current);
  const isUnderWay = current?.marks.length && current.source.stream === asked;
  return [title, step(1, "Choose a history", sourceChoice(isUnderWay ? "" : asked, begin, signal), about), steps];
}
