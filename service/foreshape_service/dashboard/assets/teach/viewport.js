// The part of a history that a chart shows, and the controls that move it.

import { box, button, h } from "../dom.js";

const LEAST_WIDTH = 20;

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/**
 * Where the latest stretch of this width begins in which some channel covers half of its greatest swing.
 * @param {Ticks} ticks @param {number} width
 */
export function livelyStart({ start, values }, width) {
  const latest = Object.values(values).map((series) => {
    const stretches = [];
    for (let end = series.length; end > 0; end -= width) {
      const known = series.slice(Math.max(end - width, 0), end).filter((value) => value !== null);
      stretches.push({ from: end - width, swing: Math.max(...known) - Math.min(...known) });
    }
    const greatest = Math.max(...stretches.map(({ swing }) => swing));
    return stretches.find(({ swing }) => swing > greatest / 2)?.from ?? -width;
  });
  return start + Math.max(...latest);
}

/** @param {Span} whole @param {number} firstWidth @param {() => void} moved */
export function viewport(whole, firstWidth, moved, firstFrom = whole.end) {
  const length = whole.end - whole.start;
  const slider = h("input", { type: "range", ariaLabel: "Place in the history", min: `${whole.start}` });

  /** @param {number} from @param {number} width */
  function set(from, width) {
    view.width = Math.min(length, Math.max(LEAST_WIDTH, Math.round(width)));
    view.from = clamp(Math.round(from), whole.start, whole.end - view.width);
    Object.assign(slider, { max: `${whole.end - view.width}`, value: `${view.from}`, disabled: view.width === length });
  }

  /** @param {number} from @param {number} width */
  function move(from, width = view.width) {
    set(from, width);
    moved();
  }

  /** @param {number} factor @param {number} at the position that stays in its place */
  function zoom(factor, at = view.from + view.width / 2) {
    move(at - (at - view.from) * factor, view.width * factor);
  }

  slider.oninput = () => move(slider.valueAsNumber);
  const buttons = [
    button("Zoom in", () => zoom(0.5)),
    button("Zoom out", () => zoom(2)),
    button("Show all", () => move(0, length)),
  ];
  const view = { from: 0, width: 0, move, zoom, controls: box("row", ...buttons, slider) };
  set(firstFrom, firstWidth);
  return view;
}
