// A stream's newest ticks, put together from the pieces that its websocket sends.

/** @param {Ticks} ticks */
export const lengthOf = ({ values }) => Object.values(values)[0]?.length ?? 0;

/**
 * The last `most` ticks of both. A piece that does not follow on starts the tail afresh.
 * @param {Ticks | undefined} tail @param {Ticks} piece @param {number} most
 * @returns {Ticks}
 */
export function extended(tail, piece, most) {
  if (!tail || piece.start !== tail.start + lengthOf(tail)) return piece;
  const blank = (/** @type {Ticks} */ ticks) => Array(lengthOf(ticks)).fill(null);
  const surplus = Math.max(0, lengthOf(tail) + lengthOf(piece) - most);
  /** @type {<T>(old: T[] | null | undefined, fresh: T[] | null) => (T | null)[]} */
  const joined = (old, fresh) => [...(old ?? blank(tail)), ...(fresh ?? blank(piece))].slice(surplus);
  const before = new Map(Object.entries(tail.values));
  const values = Object.entries(piece.values).map(([name, series]) => [name, joined(before.get(name), series)]);
  const times = tail.times || piece.times ? joined(tail.times, piece.times) : null;
  return { start: tail.start + surplus, values: Object.fromEntries(values), times };
}
