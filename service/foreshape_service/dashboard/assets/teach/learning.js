// The step in which a model is learned, and its look-alikes are accepted or rejected.

import { box, button, field, h, hint, problemBox, select } from "../dom.js";
import { ticksOf } from "../format.js";
import { badge } from "../parts/badge.js";
import { table } from "../parts/table.js";
import { sketch } from "./sketch.js";

const SHOWN = 8;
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

  /** @type {import("../parts/table.js").Column<LookAlike>[]} */
  const columns = [
    { title: "Shape", cell: (span) => sketch(trainingSet.shown, trainingSet.channels[0], span) },
    { title: "Looks like", cell: ({ label }) => badge("suggested", label), kind: "optional" },
    { title: "Ticks", cell: ticksOf, kind: "nowrap optional" },
    { title: "Degree", cell: ({ degree }) => degree.toFixed(2), kind: "number optional" },
    {
      title: "Actions",
      cell: (span) =>
        box(
          "row pages",
          button("Show", () => reveal(span)),
          button("Accept", () => trainingSet.mark(span)),
          button("Reject", () => trainingSet.reject(span)),
        ),
      kind: "number",
    },
  ];
  const list = table(
    columns,
    ({ start, end, label }) => `${start} ${end} ${label}`,
    "No other look-alikes in this history.",
  );
  const title = h("h3");
  const acceptAll = button("Accept all of these", () => {
    for (const span of trainingSet.suggestions.slice(0, SHOWN)) trainingSet.mark(span);
  });
  const review = box("stack tight", box("row apart", title, acceptAll), list.element);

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
    review.hidden = !result;
    acceptAll.hidden = !suggestions.length;
    title.textContent =
      suggestions.length > SHOWN ? `Look-alikes: the best ${SHOWN} of ${suggestions.length}` : "Look-alikes";
    list.show(suggestions.slice(0, SHOWN));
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
    review,
  ];
}
