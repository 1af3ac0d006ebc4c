// One page of streams, kept fresh, with the buttons that turn it.

import { linkTo } from "../address.js";
import { get } from "../api.js";
import { box, button, h, problemBox } from "../dom.js";
import { ago, number, whole } from "../format.js";
import { repeat } from "../live.js";
import { badge } from "./badge.js";
import { table } from "./table.js";

const PER_PAGE = 25;
const FEW = 3;

/** The first few, and how many more. @param {(Node | string)[]} items */
const some = (items) => box("row", ...items.slice(0, FEW), items.length > FEW && `+${items.length - FEW}`);

/** @param {StreamInfo} stream */
function lastTick({ last }) {
  const values = Object.entries(last);
  /** @param {[string, number | null]} channel */
  const named = ([name, value]) => h("span", {}, h("span", { className: "muted" }, `${name} `), number(value));
  return values.length === 1 ? number(values[0][1]) : some(values.map(named));
}

/** @type {import("./table.js").Column<StreamInfo>[]} */
const COLUMNS = [
  { title: "Stream", cell: ({ stream }) => linkTo("stream", stream), kind: "roomy" },
  {
    title: "Open alerts",
    cell: ({ open }) => some(open.map(({ pattern }) => badge("forming", pattern))),
    kind: "roomy",
  },
  { title: "Last tick", cell: lastTick, kind: "steady" },
  { title: "Received", cell: ({ received }) => ago(received), kind: "nowrap optional steady" },
  { title: "Ticks", cell: ({ next }) => whole(next), kind: "number optional" },
  { title: "Models", cell: ({ models }) => some(models.map((name) => linkTo("model", name))), kind: "optional" },
];

/**
 * @param {() => import("../address.js").Query} filters
 * @param {string} whenEmpty
 * @param {AbortSignal} signal
 * @param {(page: StreamPage) => void} [loaded]
 */
export function streamList(filters, whenEmpty, signal, loaded) {
  const rows = table(COLUMNS, ({ stream }) => stream, whenEmpty);
  const problem = problemBox();
  const place = h("span", { className: "muted small" });
  /** The cursors that led here. @type {string[]} */
  let trail = [];
  let onward = "";
  const back = button("Previous", () => turn(trail.slice(0, -1)));
  const forth = button("Next", () => turn([...trail, onward]));
  const pages = Object.assign(box("row pages", place, back, forth), { hidden: true });

  async function load() {
    const asked = trail;
    /** @type {StreamPage} */
    const page = await get("v1/streams", { ...filters(), cursor: trail.at(-1), limit: PER_PAGE }, signal);
    if (asked !== trail) return;
    onward = page.cursor ?? "";
    rows.show(page.streams);
    place.textContent = `Page ${trail.length + 1}`;
    back.disabled = !trail.length;
    forth.disabled = !onward;
    pages.hidden = back.disabled && forth.disabled;
    loaded?.(page);
  }

  /** @param {string[]} cursors */
  function turn(cursors) {
    if (cursors.length && cursors.at(-1) === trail.at(-1)) return; // a second click, before the page has come
    trail = cursors;
    problem.attempt(load);
  }

  repeat(1500, signal, load, problem.say);
  return { element: box("stack", problem.element, rows.element, pages), restart: () => turn([]) };
}
