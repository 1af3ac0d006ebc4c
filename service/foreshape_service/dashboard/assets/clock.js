// Positions as a person reads them: as times and durations where ticks have times, and else as ticks.

import { counted, duration, moment, whole } from "./format.js";

const RECENT = 32; // the ticks whose pace carries the clock on, beyond the first and the last
const SHORT_MS = 2000; // whole seconds tell longer stretches apart

/** @typedef {ReturnType<typeof clockOf>} Clock */

/** @param {Pick<Ticks, "start" | "times">} ticks */
export function clockOf({ start, times }) {
  const last = (times?.length ?? 0) - 1;
  const timeOf = (/** @type {number} */ place) => Date.parse(times?.[place] ?? "");

  /** The usual time from one tick to the next. @param {number} from */
  function pace(from) {
    const steps = Array.from({ length: RECENT }, (_, i) => timeOf(from + i + 1) - timeOf(from + i));
    const known = steps.filter((step) => step >= 0).sort((a, b) => a - b);
    return known[known.length >> 1] || known.reduce((a, b) => a + b, 0) / known.length;
  }

  /** In milliseconds since 1970, or NaN. @param {number} position may lie between ticks, or beyond them */
  function at(position) {
    const place = position - start;
    if (place < 0) return timeOf(0) + place * pace(0);
    if (place > last) return timeOf(last) + (place - last) * pace(last - RECENT);
    const [before, after] = [Math.floor(place), Math.ceil(place)].map(timeOf);
    return before + (after - before) * (place % 1);
  }

  /** Where a time lies, between two positions. @param {number} time @param {number} from @param {number} to */
  function positionOf(time, from, to) {
    let [low, high] = [from, to];
    while (high - low > 0.01) {
      const middle = (low + high) / 2;
      if (at(middle) >= time) high = middle;
      else low = middle;
    }
    return high;
  }

  /** @param {Span} span */
  function length({ start: from, end }) {
    const ms = at(end) - at(from);
    return ms >= 0 ? duration(ms) : counted(Math.round(end - from + 1), "tick");
  }

  /** To the millisecond where ticks come several to a second. @param {number} position */
  function when(position) {
    const time = at(position);
    return Number.isNaN(time) ? `tick ${whole(position)}` : moment(time, at(position + 1) - time < 900);
  }

  /** @param {Span} span */
  function stretch(span) {
    const time = at(span.start);
    if (Number.isNaN(time)) return `${whole(span.start)} – ${whole(span.end)}`;
    return `${at(span.end) - time < SHORT_MS ? when(span.start) : moment(time)}, for ${length(span)}`;
  }

  return { at, positionOf, length, when, stretch };
}
