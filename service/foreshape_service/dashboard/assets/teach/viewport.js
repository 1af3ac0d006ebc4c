// The part of a history that a chart shows, and the controls that move it.

import { box, button, h } from "../dom.js";

const LEAST_WIDTH = 20;

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** @param {Span} whole @param {number} firstWidth @param {() => void} moved */
export function viewport(whole, firstWidth, moved) {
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
  set(whole.end, firstWidth);
  return view;
}
