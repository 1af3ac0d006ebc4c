// The chart on which occurrences are marked: by dragging, or with the arrow keys and Enter.

import { box, h, hint } from "../dom.js";
import { thinned } from "../live.js";
import { chart } from "../parts/chart.js";
import { signalFigure } from "../plots/signal.js";
import { clamp, livelyStart, viewport } from "./viewport.js";

/** @typedef {import("../plots/signal.js").Shade} Shade */

const TICKS_PER_PIXEL = 2;
const LEAST_DRAG_PIXELS = 4;
const KEYS = "The arrow keys move over the chart, Enter begins and ends a mark, and + and − zoom.";

/** @param {import("./training-set.js").TrainingSet} trainingSet @returns {Shade[]} */
function shadesOf({ rejected, similar, suggestions, marks }) {
  /** @type {(kind: Shade["kind"], spans: Mark[]) => Shade[]} */
  const as = (kind, spans) => spans.map((span) => ({ ...span, kind }));
  return [...as("rejected", rejected), ...as("suggested", similar ?? suggestions), ...as("marked", marks)];
}

/**
 * @param {import("./training-set.js").TrainingSet} trainingSet
 * @param {(span: Span) => void} marked
 * @param {AbortSignal} signal
 */
export function canvas(trainingSet, marked, signal) {
  const { whole } = trainingSet;
  const plot = chart("The history, with its marks", signal);
  const brush = Object.assign(box("brush"), { hidden: true });
  const surface = h(
    "div",
    { className: "canvas", tabIndex: 0, role: "application", ariaLabel: KEYS },
    plot.element,
    brush,
  );
  function moved() {
    brush.hidden = true;
    redraw();
  }
  const firstWidth = TICKS_PER_PIXEL * innerWidth;
  const view = viewport(whole, firstWidth, moved, livelyStart(trainingSet.shown, firstWidth));
  let cursor = view.from;
  /** Where the mark that is being made began. @type {number | undefined} */
  let anchor;

  /** The part of the chart that lies within its axes. */
  const area = () => (surface.querySelector(".nsewdrag") ?? surface).getBoundingClientRect();
  const pixels = () => area().width;
  const pixelOf = (/** @type {number} */ at) =>
    area().left - surface.getBoundingClientRect().left + clamp((at - view.from) / view.width, 0, 1) * pixels();
  const tickAt = (/** @type {MouseEvent} */ { clientX }) =>
    Math.round(view.from + clamp((clientX - area().left) / pixels(), 0, 1) * view.width);

  const redraw = thinned(30, 0, () => {
    const scene = {
      ticks: trainingSet.shown,
      channels: trainingSet.channels,
      range: [view.from, view.from + view.width],
      shades: shadesOf(trainingSet),
    };
    return plot.show((width) => signalFigure(scene, width));
  });

  /** @param {number} at */
  function point(at) {
    cursor = clamp(at, whole.start, whole.end);
    if (cursor < view.from || cursor > view.from + view.width) view.move(cursor - view.width / 2);
    const [left, right] = [anchor ?? cursor, cursor].map(pixelOf).sort((a, b) => a - b);
    Object.assign(brush.style, { left: `${left}px`, width: `${right - left}px` });
    brush.hidden = false;
  }

  /** @param {number} at */
  function begin(at) {
    anchor = at;
    point(at);
  }

  /** @param {boolean} keep */
  function finish(keep) {
    if (keep && anchor !== undefined && (Math.abs(cursor - anchor) / view.width) * pixels() >= LEAST_DRAG_PIXELS) {
      marked({ start: Math.min(anchor, cursor), end: Math.max(anchor, cursor) });
    }
    anchor = undefined;
    brush.hidden = true;
  }

  surface.onpointerdown = (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    begin(tickAt(event));
  };
  surface.onpointermove = (event) =>
    anchor !== undefined && surface.hasPointerCapture(event.pointerId) && point(tickAt(event));
  surface.onpointerup = () => finish(true);
  surface.onpointercancel = surface.onblur = () => finish(false);
  surface.onwheel = (event) => {
    if (event.ctrlKey || event.metaKey) view.zoom(event.deltaY > 0 ? 1.25 : 0.8, tickAt(event));
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
      view.move(view.from + (event.deltaX / pixels()) * view.width);
    else return;
    event.preventDefault();
  };
  surface.onkeydown = (event) => {
    const stride = Math.ceil(view.width / (event.shiftKey ? 20 : 200));
    const at = clamp(cursor, view.from, view.from + view.width);
    const action = {
      ArrowLeft: () => point(at - stride),
      ArrowRight: () => point(at + stride),
      Enter: () => (anchor === undefined ? begin(at) : finish(true)),
      Escape: () => finish(false),
      "+": () => view.zoom(0.5, at),
      "-": () => view.zoom(2, at),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  };
  trainingSet.addEventListener("change", redraw, { signal });
  redraw();

  /** Brings a span to the middle of the chart. @param {Span} span */
  function reveal({ start, end }) {
    const width = clamp(view.width, 2 * (end - start), 8 * (end - start));
    view.move((start + end - width) / 2, width);
    surface.scrollIntoView({ block: "nearest" });
  }

  const help = Object.assign(hint(`Ctrl and the wheel zoom. ${KEYS}`), { className: "muted small optional" });
  return { element: box("stack tight", surface, view.controls, help), reveal };
}
