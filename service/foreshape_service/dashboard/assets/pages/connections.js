// How each source of ticks and each receiver of alerts is doing.

import { get } from "../api.js";
import { box, h, heading, hint, problemBox } from "../dom.js";
import { ago, counted, whole } from "../format.js";
import { repeat } from "../live.js";
import { badge } from "../parts/badge.js";
import { table } from "../parts/table.js";

/** @typedef {{topic: string, reason: string, count: number, last: string}} Rejection */
/**
 * @typedef {object} Link
 * @property {string} name
 * @property {string} kind
 * @property {keyof typeof LOOKS} state
 * @property {string | null} problem
 * @property {string | null} last
 * @property {number | null} count
 * @property {number} rejected
 * @property {Rejection[]} rejections
 * @property {number} [undelivered]
 */
/** @template Row @typedef {import("../parts/table.js").Column<Row>} Column */

/** The badge that each state borrows. */
const LOOKS = /** @type {const} */ ({
  working: "working",
  failing: "faded",
  untried: "suggested",
  unattended: "faded",
});
const MEANINGS = new Map([
  ["untried", "Nothing was sent yet. foreshape check tries it."],
  ["unattended", "No worker serves it. One should take over within seconds."],
]);
const KINDS = new Map([
  ["mqtt", "MQTT"],
  ["alertmanager", "Alertmanager"],
  ["grafana", "Grafana"],
]);

/** @param {Link} link */
const isTroubled = ({ state }) => state === "failing" || state === "unattended";

/** @param {Link} link */
function stateOf(link) {
  const sign = badge(LOOKS[link.state], link.state);
  if (isTroubled(link)) sign.style.color = "var(--red)";
  const words = link.problem ?? MEANINGS.get(link.state);
  return box("row", sign, words && h("span", { className: "muted small" }, words));
}

/** @param {string} passed @param {Column<Link>} left what did not pass @returns {Column<Link>[]} */
const columns = (passed, left) => [
  { title: "Name", cell: ({ name }) => h("span", { className: "name" }, name), kind: "roomy" },
  { title: "Kind", cell: ({ kind }) => KINDS.get(kind) ?? kind, kind: "optional steady" },
  { title: "State", cell: stateOf },
  { title: passed, cell: ({ count }) => count !== null && whole(count), kind: "number optional" },
  left,
  { title: "Last", cell: ({ last }) => last && ago(last), kind: "nowrap optional steady" },
];

/** @type {Column<Rejection & {source: string}>[]} */
const REJECTIONS = [
  { title: "Topic", cell: ({ topic }) => h("span", { className: "name" }, topic), kind: "roomy" },
  { title: "Source", cell: ({ source }) => source, kind: "optional steady" },
  { title: "Why", cell: ({ reason }) => reason },
  { title: "Messages", cell: ({ count }) => whole(count), kind: "number" },
  { title: "Last", cell: ({ last }) => ago(last), kind: "nowrap optional steady" },
];

/** @type {import("../main.js").Page} */
export async function connectionsPage(_, signal) {
  const sources = table(
    columns("Taken", { title: "Rejected", cell: (own) => own.count !== null && whole(own.rejected), kind: "number" }),
    ({ kind, name }) => `${kind} ${name}`,
    "No broker is set, and neither Prometheus nor Telegraf has sent anything. Try “foreshape serve --mqtt URL --topic 'plant/#'”.",
  );
  const sinks = table(
    columns("Delivered", { title: "Set aside", cell: ({ undelivered = 0 }) => whole(undelivered), kind: "number" }),
    ({ name }) => name,
    "Nobody is told of alerts. Try “foreshape serve --notify URL”, with the address of a chat, a mailbox or a phone.",
  );
  const rejections = table(REJECTIONS, ({ source, topic }) => `${source} ${topic}`, "");
  const rejected = box("card", h("h2", {}, "Messages that gave no tick"), rejections.element);
  rejected.hidden = true;
  const problem = problemBox();
  const summary = h("span", {}, "\u00a0");
  async function load() {
    /** @type {{sources: Link[], sinks: Link[]}} */
    const found = await get("v1/connections", {}, signal);
    const troubled = [...found.sources, ...found.sinks].filter(isTroubled).length;
    const counts = `${counted(found.sources.length, "source")} and ${counted(found.sinks.length, "sink")}`;
    summary.textContent = troubled ? `${counts}, ${troubled} in trouble` : counts;
    sources.show(found.sources);
    sinks.show(found.sinks);
    const rows = found.sources.flatMap(({ name, rejections }) => rejections.map((own) => ({ ...own, source: name })));
    rejections.show(rows.sort((one, other) => one.topic.localeCompare(other.topic)));
    rejected.hidden = !rows.length;
  }
  repeat(2000, signal, load, problem.say);
  return [
    heading("Connections", summary),
    box("card", h("h2", {}, "Ticks come from"), problem.element, sources.element),
    box("card", h("h2", {}, "Alerts go to"), sinks.element),
    rejected,
    hint("These are set where the service is started. Counts begin when a worker takes one over."),
  ];
}
