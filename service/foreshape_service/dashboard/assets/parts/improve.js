// Learning a new version of a model from its verdicts, and what came of that.

import { address } from "../address.js";
import { get, Refusal, request, route, save } from "../api.js";
import { may } from "../connection.js";
import { box, button, fill, h, hint, problemBox, prose } from "../dom.js";
import { moment, whole } from "../format.js";
import { repeat } from "../live.js";
import { table } from "./table.js";

/** @param {Tally} before @param {Tally} after */
function comparison(before, after) {
  /** @type {import("./table.js").Column<string[]>[]} */
  const columns = [
    { title: "On judged occurrences that it did not learn from", cell: (row) => row[0], kind: "wraps" },
    { title: "Old", cell: (row) => row[1], kind: "number" },
    { title: "New", cell: (row) => row[2], kind: "number" },
  ];
  /** @param {string} title @param {(tally: Tally) => string} text */
  const row = (title, text) => [title, text(before), text(after)];
  const list = table(columns, ([title]) => title, "");
  list.element.classList.add("brief");
  list.show([
    row("Right ones found", ({ found, missed }) => `${whole(found)} of ${whole(found + missed)}`),
    row("Wrong ones still raised", (own) => `${whole(own.false)} of ${whole(own.false + own.rejected)}`),
    row("F1, where 1 is best", ({ f1 }) => f1?.toFixed(2) ?? "none"),
  ]);
  return list.element;
}

/** @param {Job} job */
function outcome({ state, started, version, before, after, summary, detail }) {
  if (state === "running") return [];
  if (state === "failed")
    return [h("p", { className: "caution" }, `The attempt at ${moment(started)} failed: ${detail}`)];
  return [
    h("h3", {}, `Version ${version}, from the verdicts up to ${moment(started)}`),
    before && after && comparison(before, after),
    prose(summary),
  ];
}

/** @param {string} name @param {Job | undefined} first its latest @param {() => unknown} finished @param {AbortSignal} signal */
function follow(name, first, finished, signal) {
  const [problem, result] = [problemBox(), box("stack")];
  const bar = h("progress", { ariaLabel: "Progress of improving" });
  const doing = h("span", { className: "muted small", role: "status" });
  const start = button("Improve", () => problem.attempt(improve), "primary");
  let job = first;

  function show() {
    start.disabled = job?.state === "running";
    bar.hidden = doing.hidden = !start.disabled;
    if (job?.progress) bar.value = job.progress;
    else bar.removeAttribute("value");
    doing.textContent = job?.what ?? "";
    fill(result, ...(job ? outcome(job) : []));
    result.hidden = !result.children.length;
  }

  async function ask() {
    job = await get(route`v1/models/${name}/job`, {}, signal);
    show();
    if (job?.state === "done") await finished();
  }

  async function improve() {
    start.disabled = true;
    try {
      await request(route`v1/models/${name}/improve`, {}, { method: "POST" });
    } catch (error) {
      start.disabled = false;
      if (!(error instanceof Refusal && "job" in error.members)) throw error; // else somebody was quicker
    }
    await ask();
  }

  show();
  repeat(
    700,
    signal,
    async () => job?.state === "running" && ask(),
    () => {},
  );
  return { start, problem, parts: [doing, bar, problem.element, result] };
}

/** @param {string} name @param {() => unknown} finished @param {AbortSignal} signal */
export async function improveCard(name, finished, signal) {
  const { start, problem, parts } = follow(
    name,
    (await get(route`v1/models/${name}/job`, {}, signal)) ?? undefined,
    finished,
    signal,
  );
  const actions = box(
    "row",
    h("a", { className: "button", href: address("review", { model: name }) }, "Review its alerts"),
    button("Download marks", () => problem.attempt(() => save(`${name}-marks.json`, route`v1/models/${name}/marks`))),
    may("manage") && start,
  );
  const about = hint(
    "This learns a new version from the model's own examples and all verdicts and marks. It goes live only when you say so.",
  );
  return box("card", box("row apart", h("h2", {}, "Improve from verdicts"), actions), about, ...parts);
}
