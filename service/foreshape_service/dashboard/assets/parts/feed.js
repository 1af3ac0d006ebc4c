// The live table of occurrences, newest first.

import { linkTo } from "../address.js";
import { get } from "../api.js";
import { box, button, h, problemBox } from "../dom.js";
import { counted, moment, percent, ticksOf } from "../format.js";
import { listen, repeat, thinned } from "../live.js";
import { fold, lead } from "../occurrences.js";
import { badge } from "./badge.js";
import { inspect } from "./inspect.js";
import { table } from "./table.js";

/** @typedef {import("../occurrences.js").Occurrence} Occurrence */

const KEPT = 200;
const FLOOD_PER_SECOND = 200; // beyond it, the feed hangs up and takes the newest alerts a little later

/** @param {Occurrence} occurrence */
function remark(occurrence) {
  const { status, reason, expect, progress, probability } = occurrence.latest;
  const early = lead(occurrence);
  if (occurrence.latest.backfill) return "backfill";
  if (expect) return `expects ${expect.event}`;
  if (probability !== undefined) return `${percent(progress)} seen, ${percent(probability)} likely to match`;
  if (status === "forming") return `${percent(progress)} seen`;
  return reason ?? (early !== null && early > 0 && `warned ${counted(early, "tick")} early`);
}

/** @type {import("./table.js").Column<Occurrence>[]} */
const COLUMNS = [
  { title: "Status", cell: ({ latest }) => badge(latest.status) },
  { title: "Pattern", cell: ({ latest }) => h("span", { className: "name" }, latest.pattern) },
  { title: "Stream", cell: ({ latest }) => linkTo("stream", latest.stream) },
  { title: "Time", cell: ({ latest, received }) => moment(latest.time ?? received), kind: "nowrap optional" },
  { title: "Ticks", cell: ({ latest }) => ticksOf(latest), kind: "nowrap optional" },
  { title: "Degree", cell: ({ latest }) => latest.degree.toFixed(2), kind: "number optional" },
  { title: "Detail", cell: remark, kind: "muted optional roomy" },
  { title: "Signal", cell: () => h("button", { type: "button" }, "View"), kind: "number" },
];

/**
 * @param {object} options
 * @param {import("../address.js").Query} options.query the service's filters
 * @param {(alert: Alert) => boolean} options.wanted judges an occurrence by its latest alert
 * @param {number} options.rows
 * @param {string[]} [options.without] titles of columns to leave out
 * @param {() => boolean} options.paused
 * @param {() => void} [options.changed]
 * @param {AbortSignal} signal
 */
export function feed({ query, wanted, rows, without = [], paused, changed }, signal) {
  /** @type {Map<string, Occurrence>} */
  const known = new Map();
  /** @type {Occurrence[]} */
  let shown = [];
  const columns = COLUMNS.filter(({ title }) => !without.includes(title));
  const list = table(columns, ({ latest }) => latest.id, "No alerts yet. They appear here as they are raised.");
  const problem = problemBox();
  const occurrences = () => [...known.values()].filter(({ latest }) => wanted(latest));

  const refresh = thinned(250, 2, () => {
    for (const id of [...known.keys()].slice(0, -KEPT)) known.delete(id);
    if (paused()) return;
    shown = occurrences().slice(-rows).reverse();
    list.show(shown);
    changed?.();
  });

  async function follow() {
    const page = await get("v1/alerts", { ...query, cursor: "latest", limit: 2 * KEPT }, signal);
    known.clear();
    for (const [place, alert] of page.alerts.entries()) fold(known, alert, page.received[place]);
    refresh();
    let [second, count] = [0, 0];
    await listen("v1/ws/alerts", { ...query, cursor: page.cursor }, signal, ({ type, alert }) => {
      if (type !== "alert") return type !== "gap";
      const now = new Date();
      [second, count] = [now.getSeconds(), now.getSeconds() === second ? count + 1 : 1];
      fold(known, alert, now.toISOString());
      refresh();
      return count <= FLOOD_PER_SECOND;
    });
  }

  list.element.onclick = ({ target }) => {
    const line = /** @type {Element} */ (target).closest("a, tbody tr");
    if (line instanceof HTMLTableRowElement && !getSelection()?.toString()) inspect(shown[line.sectionRowIndex]);
  };
  list.element.classList.add("clickable");
  repeat(2000, signal, follow, problem.say);
  return { element: box("stack", problem.element, list.element), occurrences, refresh };
}

/** A button that holds what is shown still. @param {() => void} resumed */
export function pauseButton(resumed) {
  const paused = () => element.textContent === "Resume";
  const element = button("Pause", () => {
    element.textContent = paused() ? "Pause" : "Resume";
    element.classList.toggle("primary", paused());
    if (!paused()) resumed();
  });
  return { element, paused };
}
