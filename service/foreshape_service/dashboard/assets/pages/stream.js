// One stream, live: its signal, the pattern that is forming, mu(t, tau), and its alerts.

import { address, linkTo, reload, remember } from "../address.js";
import { get, listModels, Refusal, route } from "../api.js";
import { may } from "../connection.js";
import { box, field, h, heading, hint, problemBox, select } from "../dom.js";
import { liveFigure } from "../figures/live.js";
import { counted, whole } from "../format.js";
import { listen, repeat, thinned } from "../live.js";
import { channelChoice } from "../parts/channel-choice.js";
import { chart } from "../parts/chart.js";
import { feed, pauseButton } from "../parts/feed.js";
import { heatSource } from "../parts/heat-source.js";
import { legend } from "../parts/legend.js";
import { extended } from "../parts/tail.js";

/** @typedef {{model: string, pattern: string, span: number}} Subject */

const WIDTHS = [60, 100, 150, 250, 400, 600, 1000, 1500, 2500, 5000, 10_000];
const SPANS_SHOWN = 3;

/** @param {{name: string, version: string}[]} models */
const versions = (models) => JSON.stringify(models.map(({ name, version }) => [name, version]).sort());

/** The menus above the figure, set from the address. @param {Subject[]} subjects @param {URLSearchParams} query */
function menus(subjects, query) {
  const asked = subjects.findIndex((s) => s.model === query.get("model") && s.pattern === query.get("pattern"));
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
  const menu = menus(subjects, query);
  const plot = chart(`The live signal of ${stream}`, signal);
  const problem = problemBox();
  const count = h("span", {}, counted(info.next, "tick"));
  const channels = channelChoice(info.channels, info.channels, () => redraw());
  const hold = pauseButton(() => Promise.all([redraw(), alerts.refresh()]));
  const wanted = (/** @type {Alert} */ alert) => alert.stream === stream;
  const options = { query: { stream }, wanted, rows: 12, without: ["Stream"], paused: hold.paused };
  const alerts = feed({ ...options, changed: () => redraw() }, signal);
  let following = new AbortController();
  let redraw = async () => {};

  function follow() {
    following.abort();
    following = new AbortController();
    const life = AbortSignal.any([signal, following.signal]);
    const subject = subjects.at(menu.subject.selectedIndex);
    const { model = "", pattern = "", span = 300 } = subject ?? {};
    const tail =
      Number(menu.width.value) || (WIDTHS.find((ticks) => ticks >= SPANS_SHOWN * span) ?? Math.max(...WIDTHS));
    const heat = subject && heatSource({ stream, model, pattern }, tail);
    const figure = liveFigure(tail, subject);
    /** @type {StreamState | undefined} */
    let state;
    /** What is drawn; it stays behind while the page is paused. @type {{state: StreamState, trace?: Trace} | undefined} */
    let still;

    redraw = thinned(120, 1, () => {
      if (state && !(hold.paused() && still)) still = { state, trace: heat?.current() };
      if (!still || life.aborted) return;
      const shown = /** @type {"mu" | "windowed"} */ (menu.shown.value);
      const latest = alerts.occurrences().map((occurrence) => occurrence.latest);
      const given = { ...still, channels: channels.chosen(), alerts: latest, shown };
      count.textContent = counted(still.state.next, "tick");
      return plot.show((width) => figure(given, width));
    });
    const reheat = thinned(300, 4, async () => {
      try {
        if (state) await heat?.reach(state.next - 1, life);
        redraw();
      } catch (error) {
        if (!life.aborted && !(error instanceof Refusal && error.passing))
          problem.say(`${/** @type {Error} */ (error).message}`);
      }
    });
    /** @param {StreamState & {type: string}} message */
    function take(message) {
      problem.say(message.type === "absent" ? "This stream has been deleted, or has expired." : "");
      if (message.type !== "state") return;
      const isSame = versions(message.models) === versions(models) && message.next >= (state?.next ?? 0);
      if (!isSame || Object.keys(message.ticks.values).length !== info.channels.length) return reload();
      state = { ...message, ticks: extended(state?.ticks, message.ticks, tail + 1) };
      if (hold.paused() && still) return;
      redraw();
      reheat();
    }
    remember({ name: stream, model, pattern, ticks: menu.width.value, heat: subject && menu.shown.value });
    repeat(1000, life, () => listen(route`v1/ws/streams/${stream}`, { tail: tail + 1 }, life, take), problem.say);
  }

  const fields = [field("Pattern", menu.subject), field("Heat map", menu.shown), field("Ticks shown", menu.width)];
  const controls = box("row fields", ...fields.slice(subjects.length ? 0 : 2));
  controls.onchange = follow;
  follow();
  const watchers = models.flatMap(({ name }, place) => [place ? ", " : " · watched by ", linkTo("model", name)]);
  const teach = may("manage") && h("a", { className: "button", href: address("teach", { stream }) }, "Teach a pattern");
  const key = subjects.length
    ? legend()
    : hint("No model watches this stream yet. Teach one a pattern, or upload one under Models.");
  return [
    heading(stream, h("span", {}, count, ...watchers), hold.element, teach),
    box("card", controls, channels.element, problem.element, plot.element, key),
    box("card", h("h2", {}, "Alerts"), alerts.element),
  ];
}
