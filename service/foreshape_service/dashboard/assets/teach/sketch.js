// A span's shape, small enough for a row of a table.

import { thin } from "../plots/shapes.js";

const SVG = "http://www.w3.org/2000/svg";

/** @param {Ticks} ticks @param {string} channel @param {Span} span */
export function sketch({ start: first, values }, channel, { start, end }) {
  const series = values[channel];
  const kept = thin(series, start - first, Math.min(series.length, end + 1 - first), 60).filter(
    (i) => series[i] !== null,
  );
  const heights = kept.map((i) => Number(series[i]));
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const points = kept.map((i, n) => [
    (i + first - start) / (end - start || 1),
    (high - heights[n]) / (high - low || 1),
  ]);
  const line = document.createElementNS(SVG, "polyline");
  line.setAttribute("points", points.map(([x, y]) => `${120 * x},${2 + 30 * y}`).join(" "));
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("class", "sketch");
  picture.append(line);
  return picture;
}
