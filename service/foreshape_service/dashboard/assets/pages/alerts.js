// The feed of all streams, with filters.

import { remember } from "../address.js";
import { listModels } from "../api.js";
import { box, field, fill, form, h, heading, select } from "../dom.js";
import { feed, pauseButton } from "../parts/feed.js";

/** @param {string[]} names @param {string | null} chosen */
const anyOf = (names, chosen) =>
  select([["", "Any"], ...[...new Set([...names, chosen || []].flat())].map((name) => [name, name])], chosen);

/** @type {import("../main.js").Page} */
export async function alertsPage(query, signal) {
  const models = await listModels(signal);
  const stream = h("input", {
    type: "search",
    placeholder: "A name, or a glob like plant/*",
    value: query.get("stream") ?? "",
  });
  const model = anyOf(
    models.map(({ name }) => name),
    query.get("model"),
  );
  const pattern = anyOf(models.flatMap(({ patterns }) => patterns).sort(), query.get("pattern"));
  const status = anyOf(["forming", "matched", "faded"], query.get("status"));
  const place = box("");
  let following = new AbortController();
  let refresh = () => {};
  const hold = pauseButton(() => refresh());

  function follow() {
    following.abort();
    following = new AbortController();
    const filters = { stream: stream.value, model: model.value, pattern: pattern.value };
    remember({ ...filters, status: status.value });
    if (hold.paused()) hold.element.click();
    // Warnings are always fetched, and a warning needs its ending too, to leave the table.
    const statuses = ["matched", "faded"].includes(status.value) ? ["forming", status.value] : [];
    const wanted = (/** @type {Alert} */ alert) => !status.value || alert.status === status.value;
    const options = { query: { ...filters, status: statuses }, wanted, rows: 100, paused: hold.paused };
    const live = feed(options, AbortSignal.any([signal, following.signal]));
    refresh = live.refresh;
    fill(place, live.element);
  }

  const filters = form(
    () => {},
    field("Stream", stream, "wide"),
    field("Model", model),
    field("Pattern", pattern),
    field("Status", status),
  );
  filters.onchange = follow;
  follow();
  return [
    heading("Alerts", "The newest occurrences, each once, as it goes from forming to matched or faded.", hold.element),
    box("card", filters, place),
  ];
}
