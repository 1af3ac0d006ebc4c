// A meter's total hides its shapes, so its rate is drawn and learned in its place.

import { h } from "../dom.js";

/** The rise from each reading to the next. There is none across a reset. @param {Series} totals @returns {Series} */
export function risesOf(totals) {
  let last = Infinity;
  return totals.map((total) => {
    if (total === null) return null;
    const rise = total - last;
    last = total;
    return rise >= 0 ? rise : null;
  });
}

/** A choice for each channel that looks like a counter. @param {import("./training-set.js").TrainingSet} trainingSet */
export function rateChoices(trainingSet) {
  /** @param {(number | null)[]} values */
  function rises(values) {
    const known = /** @type {number[]} */ (values.filter((value) => value !== null));
    const moves = known.slice(1).filter((value, place) => value !== known[place]).length;
    return moves >= 20 && known.slice(1).filter((value, place) => value < known[place]).length <= moves / 20;
  }
  const { values } = trainingSet.ticks;
  return Object.keys(values)
    .filter((name) => rises(values[name]))
    .map((name) => {
      const tick = h("input", { type: "checkbox", checked: trainingSet.rates.has(name) });
      tick.onchange = () => trainingSet.useRate(name, tick.checked);
      return h("label", { className: "row small" }, tick, `${name} only ever rises: show and learn its rate`);
    });
}
