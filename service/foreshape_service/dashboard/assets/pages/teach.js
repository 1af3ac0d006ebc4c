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

/** It outlives the page, so a look at another one loses no mark. @type {import("../teach/lesson.js").Lesson | undefined} */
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

  /** @param {import("../teach/lesson.js").Lesson} lesson */
  function show(lesson) {
    showing.abort();
    showing = new AbortController();
    const life = AbortSignal.any([signal, showing.signal]);
    const { content, reveal } = marking(lesson, life);
    const { title: source, notes = [] } = lesson.source;
    about.textContent = [`${counted(lengthOf(lesson.ticks), "tick")} of ${source}.`, ...notes].join(" ");
    fill(
      steps,
      step(2, "Mark occurrences", ...content),
      step(3, "Learn", ...learning(lesson, reveal, life)),
      step(4, "Preview, and go live", ...preview(lesson, life)),
    );
  }

  /** @param {import("../teach/lesson.js").Lesson} lesson */
  async function begin(lesson) {
    if (lengthOf(lesson.ticks) < LEAST_TICKS) throw new Error(`Teaching needs at least ${LEAST_TICKS} ticks.`);
    const loss = `The marks on ${current?.source.title} will be dropped.`;
    if (current?.marks.length && !(await confirmed("Start over?", loss, "Start over"))) return;
    current = lesson;
    show(lesson);
  }

  const asked = query.get("stream") ?? "";
  if (current) show(current);
  const isUnderWay = current?.marks.length && current.source.stream === asked;
  return [title, step(1, "Choose a history", sourceChoice(isUnderWay ? "" : asked, begin, signal), about), steps];
}
