// The last step: what the model does on this history, and the click that makes it live.

import { linkTo } from "../address.js";
import { box, button, download, facts, fill, form, h, hint, problemBox } from "../dom.js";
import { counted, whole } from "../format.js";
import { thinned } from "../live.js";
import { lead } from "../occurrences.js";
import { chart } from "../parts/chart.js";
import { destination, onlyStream } from "../parts/publish.js";
import { shadeOf, signalFigure } from "../plots/signal.js";
import { overlap } from "./training-set.js";
import { viewport } from "./viewport.js";

/** @param {import("../occurrences.js").Occurrence[]} found @param {Mark[]} marks */
function tally(found, marks) {
  const matches = found.map(({ latest }) => latest).filter(({ status }) => status === "matched");
  const hits = marks.filter((mark) => matches.some((match) => match.pattern === mark.label && overlap(match, mark)));
  const leads = found
    .map(lead)
    .filter((ticks) => ticks !== null)
    .sort((a, b) => a - b);
  return facts({
    "Marks matched": `${hits.length} of ${marks.length}`,
    "Other matches": whole(matches.filter((match) => !marks.some((mark) => overlap(match, mark))).length),
    "Warnings that faded": whole(found.filter(({ latest }) => latest.status === "faded").length),
    "Median warning": leads.length ? `${counted(leads[leads.length >> 1], "tick")} early` : "none",
  });
}

/** @param {import("./training-set.js").TrainingSet} trainingSet @param {AbortSignal} signal */
export function preview(trainingSet, signal) {
  const { stream } = trainingSet.source;
  const problem = problemBox();
  const plot = chart("The alerts that the model raises on this history", signal);
  const redraw = thinned(30, 0, () => {
    const shades = trainingSet.result?.found.map(({ latest }) => shadeOf(latest)) ?? [];
    const scene = {
      ticks: trainingSet.shown,
      channels: trainingSet.channels,
      range: [view.from, view.from + view.width],
      shades,
    };
    return plot.show((width) => signalFigure(scene, width));
  });
  const view = viewport(trainingSet.whole, Infinity, redraw);
  const { name, fields, publish } = destination(stream ? onlyStream(stream) : "*");
  const [figures, summary, done] = [
    box(""),
    box("prose"),
    h("p", { className: "success", role: "status", hidden: true }),
  ];
  const outdated = hint("The marks or choices have changed since this was learned. Learn again to use them.");
  const waiting = hint("After learning, this shows the alerts that the model raises on this history.");
  const live = h("button", { className: "primary" }, "Make it live");
  const save = button("Download", () => download(`${name.value || "model"}.json`, trainingSet.result?.model ?? ""));

  async function goLive() {
    if (!trainingSet.result || !(await publish(trainingSet.result.model))) return;
    fill(
      done,
      "✓ ",
      linkTo("model", name.value),
      " is live.",
      stream && " See it at work on ",
      stream && linkTo("stream", stream),
      stream && ".",
    );
    done.hidden = false;
  }

  const actions = form(() => problem.attempt(goLive), ...fields, save, live);
  const content = box(
    "stack",
    figures,
    box("stack tight", plot.element, view.controls),
    summary,
    outdated,
    actions,
    problem.element,
    done,
  );

  /** @type {typeof trainingSet.result} */
  let shown;
  function show() {
    const { result, marks, whole: span } = trainingSet;
    content.hidden = !result;
    waiting.hidden = !!result;
    outdated.hidden = !trainingSet.stale;
    if (!result || result === shown) return;
    shown = result;
    done.hidden = true;
    name.value ||= marks[0]?.label ?? "";
    fill(figures, tally(result.found, marks));
    const rows = span.start > 0 && hint(`Row 0 in this account is tick ${whole(span.start)}.`);
    fill(summary, ...result.summary.map((sentence) => h("p", {}, sentence)), rows);
    redraw();
  }
  trainingSet.addEventListener("change", show, { signal });
  show();
  return [waiting, content];
}
