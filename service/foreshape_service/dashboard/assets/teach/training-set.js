// What has been taught so far: a history, the marks on it, and the model that they last gave.
// Positions are the history's own; the service counts from its first tick.

import { lines, Refusal, request } from "../api.js";
import { counted } from "../format.js";
import { fold } from "../occurrences.js";
import { lengthOf } from "../parts/tail.js";
import { risesOf } from "./counters.js";
import { reading } from "./reading.js";

/** Whether two spans share over half of the shorter. @param {Span} a @param {Span} b */
export const overlap = (a, b) =>
  Math.min(a.end, b.end) - Math.max(a.start, b.start) + 1 > Math.min(a.end - a.start + 1, b.end - b.start + 1) / 2;

/** Fires `change` whenever it does. */
export class TrainingSet extends EventTarget {
  /** @type {Mark[]} */
  marks = [];
  /** @type {Mark[]} */
  rejected = [];
  /** @type {{model: string, summary: string[], lookAlikes: LookAlike[], found: import("../occurrences.js").Occurrence[]} | undefined} */
  result;
  /** Whether the marks have changed since the result was learned. */
  stale = false;
  /** @type {string[]} */
  channels = [];
  /** Whether the user chose them. Otherwise learning may leave out those that tell nothing. */
  channelsChosen = false;
  /** Those of which the rate is learned. @type {Set<string>} */
  rates = new Set();
  choices = { favour: "balance", warn: "auto" };

  /** @param {Ticks} ticks @param {{stream?: string, title: string, notes?: string[]}} source */
  constructor(ticks, source) {
    super();
    this.ticks = ticks;
    /** The ticks as they are drawn. */
    this.shown = ticks;
    this.source = source;
    this.whole = { start: ticks.start, end: ticks.start + lengthOf(ticks) - 1 };
  }

  /** A new mark takes the place of those that it lies on. @param {Mark} mark */
  mark({ start, end, label }) {
    this.#decide({ start, end, label }, "marks");
  }

  /** Labels as the service gives them. Unlike drawn marks, they may lie on each other. @param {[number, number, string][]} labels */
  addMarks(labels) {
    const first = this.ticks.start;
    const added = labels.map(([start, end, label]) => ({ start: start + first, end: end + first, label }));
    /** @param {Mark} old */
    const stays = (old) => !added.some((mark) => overlap(mark, old));
    this.rejected = this.rejected.filter(stays);
    const kept = this.marks.filter((old) => !added.some((mark) => mark.label === old.label && overlap(mark, old)));
    this.marks = [...kept, ...added].sort((a, b) => a.start - b.start);
    this.changed();
  }

  /** Adds a file's marks. @param {File} file @param {AbortSignal} signal @returns {Promise<string[]>} what to tell the user */
  async importMarks(file, signal) {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const { times } = this.ticks;
    const body = JSON.stringify({
      file: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")),
      name: this.source.title,
      ticks: lengthOf(this.ticks),
      times: times?.includes(null) ? null : times,
    });
    const reply = await request("v1/teaching/labels", reading, { method: "POST", body, signal });
    const { labels, notes } = await reply.json();
    this.addMarks(labels);
    return [`${counted(labels.length, "mark")} from ${file.name}.`, ...notes];
  }

  /** @param {Mark} span */
  reject(span) {
    this.#decide(span, "rejected");
  }

  /** @param {Mark} span */
  forget(span) {
    this.#decide(span);
  }

  /** @param {Mark} mark @param {string} label */
  rename(mark, label) {
    mark.label = label;
    this.changed();
  }

  /** @param {string} name @param {boolean} wanted */
  useRate(name, wanted) {
    this.rates[wanted ? "add" : "delete"](name);
    const totals = this.ticks.values[name];
    this.shown = { ...this.ticks, values: { ...this.shown.values, [name]: wanted ? risesOf(totals) : totals } };
    this.changed();
  }

  /** The look-alikes that were neither accepted nor rejected. */
  get suggestions() {
    const decided = [...this.marks, ...this.rejected];
    return this.result?.lookAlikes.filter((span) => !decided.some((other) => overlap(span, other))) ?? [];
  }

  /** @param {(what: string, share: number) => void} progress @param {AbortSignal} signal cancels */
  async learn(progress, signal) {
    const { start: first, values, times } = this.ticks;
    const asked = this.#question();
    const body = JSON.stringify({
      ...this.choices,
      values: Object.fromEntries(this.channels.map((name) => [name, values[name]])),
      all_channels: this.channelsChosen,
      rate_of: this.channels.filter((name) => this.rates.has(name)),
      times: times?.includes(null) ? null : times,
      labels: this.marks.map(({ start, end, label }) => [start - first, end - first, label]),
      rejected: this.rejected.map(({ start, end }) => [start - first, end - first]),
    });
    for await (const line of lines(await request("v1/teaching/learn", {}, { method: "POST", body, signal }))) {
      if (line.type === "result") return this.#take(line, asked);
      if (line.type !== "progress") throw new Refusal(line.status, line.detail);
      progress(line.what, line.share);
    }
    throw new Refusal(0, "learning was cut short; your marks are kept, so try again");
  }

  changed(stale = true) {
    this.stale = stale;
    this.dispatchEvent(new Event("change"));
  }

  #question() {
    return JSON.stringify([this.channels, [...this.rates], this.choices, this.marks, this.rejected]);
  }

  /** @param {Mark} span @param {"marks" | "rejected"} [list] */
  #decide(span, list) {
    this.marks = this.marks.filter((other) => !overlap(span, other));
    this.rejected = this.rejected.filter((other) => !overlap(span, other));
    if (list) this[list] = [...this[list], span].sort((a, b) => a.start - b.start);
    this.changed();
  }

  /** @param {Learned} learned @param {string} asked */
  #take({ model, summary, look_alikes, alerts }, asked) {
    const first = this.ticks.start;
    /** @type {<T extends Span>(span: T) => T} */
    const placed = (span) => ({ ...span, start: span.start + first, end: span.end + first });
    /** @type {Map<string, import("../occurrences.js").Occurrence>} */
    const known = new Map();
    for (const alert of alerts) fold(known, { ...placed(alert), index: alert.index + first });
    const found = [...known.values()];
    const listed = look_alikes.map(placed);
    const others = found
      .map(({ latest }) => ({ ...latest, label: latest.pattern }))
      .filter((alert) => alert.status === "matched" && !listed.some((span) => overlap(span, alert)));
    this.result = { model, summary, found, lookAlikes: [...listed, ...others].sort((a, b) => b.degree - a.degree) };
    this.changed(asked !== this.#question());
  }
}
