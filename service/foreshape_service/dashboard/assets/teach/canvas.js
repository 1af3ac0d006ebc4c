// The chart on which occurrences are marked: by dragging, or with the arrow keys and Enter.

import { box, button, h, hint } from "../dom.js";
import { MARGIN, signalFigure } from "../figures/signal.js";
import { thinned } from "../live.js";
import { chart } from "../parts/chart.js";

const FIRST_WIDTH = 3000;
const LEAST_WIDTH = 20;
const LEAST_DRAG_PIXELS = 4;

/** @param {number} value @param {number} low @param {number} high */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/**
 * @param {import("./lesson.js").Lesson} lesson
 * @param {(span: Span) => void} marked
 * @param {AbortSignal} signal
 */
export function canvas(lesson, marked, signal) {
  const { whole, ticks } = lesson;
  const length = whole.end - whole.start;
  const plot = chart("The history, with its marks", signal);
  const brush = Object.assign(box("brush"), { hidden: true });
  const ariaLabel = "Chart. Arrow keys move the cursor, Enter begins and ends a mark, plus and minus zoom.";
  const surface = h("div", { className: "canvas", tabIndex: 0, role: "application", ariaLabel }, plot.element, brush);
  const slider = h("input", { type: "range", ariaLabel: "Place in the history", min: `${whole.start}` });
  let width = Math.min(length, FIRST_WIDTH);
  let from = whole.end - width;
  let cursor = from;
  /** Where the mark that is being made began. @type {number | undefined} */
  let anchor;

  const pixels = () => surface.clientWidth - MARGIN.l - MARGIN.r;
  const pixelOf = (/** @type {number} */ at) => MARGIN.l + clamp((at - from) / width, 0, 1) * pixels();
  const tickAt = (/** @type {MouseEvent} */ { clientX }) =>
    Math.round(from + clamp((clientX - surface.getBoundingClientRect().left - MARGIN.l) / pixels(), 0, 1) * width);

  const redraw = thinned(30, 0, () => {
    /** @type {(kind: import("../figures/signal.js").Shade["kind"], spans: Mark[]) => import("../figures/signal.js").Shade[]} */
    const as = (kind, spans) => spans.map((span) => ({ ...span, kind }));
    const shades = [
      ...as("rejected", lesson.rejected),
      ...as("suggested", lesson.suggestions),
      ...as("marked", lesson.marks),
    ];
    const scene = { ticks, channels: lesson.channels, range: [from, from + width], shades };
    return plot.show((size) => signalFigure(scene, size));
  });

  /** @param {number} first @param {number} wide */
  function view(first, wide) {
    width = Math.min(length, Math.max(LEAST_WIDTH, Math.round(wide)));
    from = clamp(Math.round(first), whole.start, whole.end - width);
    Object.assign(slider, { max: `${whole.end - width}`, value: `${from}`, disabled: width === length });
    brush.hidden = true;
    redraw();
  }

  const zoom = (/** @type {number} */ factor, at = from + width / 2) => view(at - (at - from) * factor, width * factor);

  /** @param {number} at */
  function point(at) {
    cursor = clamp(at, whole.start, whole.end);
    if (cursor < from || cursor > from + width) view(cursor - width / 2, width);
    const [left, right] = [anchor ?? cursor, cursor].map(pixelOf).sort((a, b) => a - b);
    Object.assign(brush.style, { left: `${left}px`, width: `${right - left}px` });
    brush.hidden = false;
  }

  /** @param {boolean} keep */
  function finish(keep) {
    if (keep && anchor !== undefined && (Math.abs(cursor - anchor) / width) * pixels() >= LEAST_DRAG_PIXELS) {
      marked({ start: Math.min(anchor, cursor), end: Math.max(anchor, cursor) });
    }
    anchor = undefined;
    brush.hidden = true;
  }

  surface.onpointerdown = (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    anchor = tickAt(event);
    point(anchor);
  };
  surface.onpointermove = (event) => surface.hasPointerCapture(event.pointerId) && point(tickAt(event));
  surface.onpointerup = () => finish(true);
  surface.onpointercancel = surface.onblur = () => finish(false);
  surface.onwheel = (event) => {
    if (event.ctrlKey || event.metaKey) zoom(event.deltaY > 0 ? 1.25 : 0.8, tickAt(event));
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) view(from + (event.deltaX / pixels()) * width, width);
    else return;
    event.preventDefault();
  };
  surface.onkeydown = (event) => {
    const stride = Math.ceil(width / (event.shiftKey ? 20 : 200));
    const at = clamp(cursor, from, from + width);
    if (event.key === "ArrowLeft" || event.key === "ArrowRight")
      point(at + (event.key === "ArrowLeft" ? -stride : stride));
    else if (event.key === "+" || event.key === "-") zoom(event.key === "+" ? 0.5 : 2, at);
    else if (event.key === "Escape" || (event.key === "Enter" && anchor !== undefined)) finish(event.key === "Enter");
    else if (event.key === "Enter") {
      anchor = at;
      point(at);
    } else return;
    event.preventDefault();
  };
  slider.oninput = () => view(slider.valueAsNumber, width);
  lesson.addEventListener("change", redraw, { signal });
  view(from, width);

  /** Brings a span to the middle of the chart. @param {Span} span */
  function reveal({ start, end }) {
    const wide = clamp(width, 2 * (end - start), 8 * (end - start));
    view((start + end - wide) / 2, wide);
    surface.scrollIntoView({ block: "nearest" });
  }

  const tools = box(
    "row",
    button("Zoom in", () => zoom(0.5)),
    button("Zoom out", () => zoom(2)),
    button("Show all", () => view(0, length)),
    slider,
  );
  const help = hint(
    "Ctrl and the wheel zoom. On the keyboard, the arrow keys move over the chart, and Enter begins and ends a mark.",
  );
  return { element: box("stack tight", surface, tools, help), reveal };
}
