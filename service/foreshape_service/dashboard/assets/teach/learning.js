// The step in which a model is learned, and its look-alikes are accepted or rejected.

import { box, button, field, h, hint, problemBox, select } from "../dom.js";
import { review } from "./review.js";

const FAVOURS = Object.entries({ balance: "A balance", precision: "Fewer false alarms", recall: "Fewer misses" });
const WARNINGS = Object.entries({
  auto: "As early as is safe",
  early: "Earlier",
  safe: "Later, and surer",
  never: "Never",
});

/** @param {import("./training-set.js").TrainingSet} trainingSet @param {"favour" | "warn"} key @param {string[][]} choices */
function choice(trainingSet, key, choices) {
  const menu = select(choices, trainingSet.choices[key]);
  menu.onchange = () => {
    trainingSet.choices[key] = menu.value;
    trainingSet.changed();
  };
  return menu;
}

/** @param {import("./training-set.js").TrainingSet} trainingSet @param {(span: Span) => void} reveal @param {AbortSignal} signal */
export function learning(trainingSet, reveal, signal) {
  const problem = problemBox();
  const bar = h("progress", { ariaLabel: "Progress of learning" });
  const doing = h("span", { className: "muted small", role: "status" });
  /** @type {AbortController | undefined} */
  let job;
  const start = button("", () => problem.attempt(learn));
  const cancel = button("Cancel", () => job?.abort());
  const lookAlikes = review(trainingSet, reveal, "Look-alikes");

  async function learn() {
    job = new AbortController();
    bar.removeAttribute("value");
    doing.textContent = "Starting";
    show();
    try {
      await trainingSet.learn(
        (what, share) => {
          doing.textContent = what;
          if (share) bar.value = share;
        },
        AbortSignal.any([signal, job.signal]),
      );
    } finally {
      job = undefined;
      show();
    }
  }

  function show() {
    const { suggestions, result, stale, marks } = trainingSet;
    start.textContent = result ? "Learn again" : "Learn";
    start.className = !result || stale ? "primary" : "";
    start.disabled = !!job || !marks.length;
    cancel.hidden = bar.hidden = doing.hidden = !job;
    lookAlikes.show(result && suggestions);
  }
  trainingSet.addEventListener("change", show, { signal });
  show();
  const how = hint("Learning also finds stretches that look like your marks. Accept or reject them, and learn again.");
  return [
    how,
    box(
      "row fields",
      field("Favour", choice(trainingSet, "favour", FAVOURS)),
      field("Warn", choice(trainingSet, "warn", WARNINGS)),
      start,
      cancel,
    ),
    doing,
    bar,
    problem.element,
    lookAlikes.element,
  ];
}
