// One stream, live: its signal, the pattern that is forming, mu(t, tau), and its alerts.

import { address, linkTo, reload, remember } from "../address.js";
import { get, listModels, route } from "../api.js";
import { may } from "../connection.js";
import { box, field, fill, h, heading, hint, problemBox, select } from "../dom.js";
import { counted, whole } from "../format.js";
import { repeat, thinned } from "../live.js";
import { channelChoice } from "../parts/channel-choice.js";
import { chart } from "../parts/chart.js";
import { feed, pauseButton } from "../parts/feed.js";
import { legend } from "../parts/legend.js";
import { onlyStream } from "../parts/publish.js";
import { followStream } from "../parts/stream-source.js";
import { livePlot } from "../plots/live.js";

/** @typedef {{model: string, pattern: string, span: number}} Subject */

const WIDTHS = [150, 250, 400, 600, 1000, 1500, 2500, 5000, 10_000];
const SPANS_SHOWN = 2.2;
const NOTES_MS = 5000;

/** What the page is built around. @param {{name: string, version: string}[]} models @param {string[]} channels */
const outline = (models, channels) =>
  JSON.stringify([models.map(({ name, version }) => [name, version]).sort(), channels.toSorted()]);

/**
 * The menus above the figure, set from the address, or else to the pattern that is forming.
 * @param {Subject[]} subjects @param {URLSearchParams} query @param {Alert | undefined} open
 */
function menus(subjects, query, open) {
  const first = { model: query.get("model") ?? open?.model, pattern: query.get("pattern") ?? open?.pattern };
  const asked = subjects.findIndex(({ model, pattern }) => model === first.model && pattern === first.pattern);
  const several = new Set(subjects.map(({ model }) => model)).size > 1;
  const names = subjects.map(({ model, pattern }, place) => [`${place}`, several ? `${pattern} (${model})` : pattern]);
  const subject = select(names, `${asked}`);
  const width = select([["", "Automatic"], ...WIDTHS.map((ticks) => [`${ticks}`, whole(ticks)])], query.get("ticks"));
  const shown = select(
    [
      ["mu", "μ(t, τ)"],
      ["windowed", "μ(t, τ) in the window"],
    ],
    query.get("heat"),
  );
  return { subject, width, shown };
}

/** @type {import("../main.js").Page} */
export async function streamPage(query, signal) {
  const stream = query.get("name") ?? "";
  /** @type {StreamInfo} */
  const info = await get(route`v1/streams/${stream}`, {}, signal);
  const models = (await listModels(signal)).filter(({ name }) => info.models.includes(name));
  const subjects = models.flatMap(({ name, patterns, span }) =>
    patterns.map((pattern) => ({ model: name, pattern, span })),
  );
  const menu = menus(subjects, query, info.open[0]);
  const plot = chart(`The live signal of ${stream}`, signal);
  const problem = problemBox();
  const count = h("span", {}, counted(info.next, "tick"));
  let following = new AbortController();
  let figure = livePlot(0);
  /** @type {import("../parts/stream-source.js").Snapshot | undefined} */
  let snapshot;

  const redraw = thinned(120, 1, () => {
    if (!snapshot) return;
    const shown = /** @type {"mu" | "windowed"} */ (menu.shown.value);
    const latest = alerts.occurrences().map((occurrence) => occurrence.latest);
    const given = { ...snapshot, channels: channels.chosen(), alerts: latest, shown };
    count.textContent = counted(snapshot.state.next, "tick");
    return plot.show((width) => figure(given, width));
  });
  const channels = channelChoice(info.channels, info.channels, redraw);
  const hold = pauseButton(() => {
    alerts.refresh();
    follow();
  });
  const wanted = (/** @type {Alert} */ alert) => alert.stream === stream;
  const options = { query: { stream: onlyStream(stream) }, wanted, rows: 12, without: ["Stream"] };
  const alerts = feed({ ...options, paused: hold.paused, changed: redraw }, signal);

  /** @param {NonNullable<typeof snapshot>} fresh */
  function changed(fresh) {
    const { ticks, models: watching } = fresh.state;
    if (outline(watching, Object.keys(ticks.values)) !== outline(models, info.channels)) return reload();
    if (hold.paused()) return;
    snapshot = fresh;
    redraw();
  }

  function follow() {
    following.abort();
    following = new AbortController();
    const subject = subjects.at(menu.subject.selectedIndex);
    const fitting = WIDTHS.find((ticks) => ticks >= SPANS_SHOWN * (subject?.span ?? 400)) ?? Math.max(...WIDTHS);
    const width = Number(menu.width.value) || fitting;
    figure = livePlot(width);
    const { model, pattern } = subject ?? {};
    remember({ name: stream, model, pattern, ticks: menu.width.value, heat: subject && menu.shown.value });
    const page = { changed, paused: hold.paused, failed: problem.say };
    followStream({ stream, subject, width }, page, AbortSignal.any([signal, following.signal]));
  }

  const fields = [field("Heat map of", menu.subject), field("Showing", menu.shown), field("Ticks shown", menu.width)];
  const controls = box("row fields", ...fields.slice(subjects.length ? 0 : 2));
  controls.onchange = () => (hold.paused() ? hold.element.click() : follow());
  follow();
  const waiting = h("span");
  const notes = box("stack tight");
  async function showNotes() {
    /** @type {StreamDetails} */
    const now = await get(route`v1/streams/${stream}`, {}, signal);
    fill(notes, ...now.notes.map((note) => h("p", { className: "caution" }, note)));
    notes.hidden = !now.notes.length;
    waiting.textContent = now.lateness ? ` · ${whole(now.waiting)} waiting, for a lateness of ${now.lateness} s` : "";
  }
  notes.hidden = true;
  repeat(NOTES_MS, signal, showNotes, problem.say);
  const watchers = models.flatMap(({ name }, place) => [place ? ", " : " · watched by ", linkTo("model", name)]);
  const teach = may("manage") && h("a", { className: "button", href: address("teach", { stream }) }, "Teach a pattern");
  const key = subjects.length
    ? legend()
    : hint("No model watches this stream yet. Teach one a pattern, or upload one under Models.");
  return [
    heading(stream, h("span", {}, count, waiting, ...watchers), hold.element, teach),
    notes,
    box("card", controls, channels.element, problem.element, plot.element, key),
    box("card", h("h2", {}, "Alerts"), alerts.element),
  ];
}
