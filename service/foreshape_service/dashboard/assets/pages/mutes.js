// Mutes, which keep alerts from the sinks during maintenance.

import { get, listModels, request, route, send } from "../api.js";
import { may } from "../connection.js";
import { anyOf, box, button, field, form, h, heading, hint, problemBox, select } from "../dom.js";
import { duration, localInput, moment } from "../format.js";
import { repeat } from "../live.js";
import { confirmed } from "../parts/dialog.js";
import { table } from "../parts/table.js";
import { MAX_NOTE } from "../parts/verdict.js";

const HOUR = 3_600_000;
const LENGTHS = [
  ["1", "1 hour"],
  ["4", "4 hours"],
  ["8", "8 hours"],
  ["24", "1 day"],
  ["168", "1 week"],
  ["", "Until a time"],
];

/** @param {AbortSignal} signal @returns {Promise<Mute[]>} */
const listMutes = async (signal) => (await get("v1/mutes", {}, signal)).mutes;

/** @param {Partial<Mute>} mute */
function scopeOf({ stream, model, pattern }) {
  return [pattern ?? "Every pattern", model && `of ${model}`, `on ${stream ?? "every stream"}`]
    .filter(Boolean)
    .join(" ");
}

/** @param {URLSearchParams} query @param {() => Promise<void>} added @param {AbortSignal} signal */
async function muteCard(query, added, signal) {
  const models = await listModels(signal);
  const stream = h("input", {
    placeholder: "Any, or a glob",
    value: query.get("stream") ?? "",
    maxLength: 256,
  });
  const model = anyOf(
    models.map(({ name }) => name),
    query.get("model"),
  );
  const pattern = anyOf(models.flatMap(({ patterns }) => patterns).sort(), query.get("pattern"));
  const length = select(LENGTHS, "1");
  const until = h("input", { type: "datetime-local", step: "1", value: localInput(Date.now() + HOUR) });
  const untilField = Object.assign(field("Until", until), { hidden: true });
  const note = h("input", { maxLength: MAX_NOTE, placeholder: "Why, and who to ask" });
  const problem = problemBox();
  length.onchange = () => {
    untilField.hidden = !!length.value;
  };

  async function mute() {
    const scope = { stream: stream.value || null, model: model.value || null, pattern: pattern.value || null };
    const end = length.value ? Date.now() + Number(length.value) * HOUR : Date.parse(until.value);
    if (!(end > Date.now())) throw new Error("A mute must end in the future.");
    const isAll = !Object.values(scope).some(Boolean);
    if (isAll && !(await confirmed("Mute everything?", "No alert of any stream will be sent on.", "Mute"))) return;
    const name = `mute-${Date.now().toString(36)}`;
    await send("PUT", route`v1/mutes/${name}`, {
      ...scope,
      note: note.value || null,
      until: new Date(end).toISOString(),
    });
    note.value = "";
    await added();
  }

  const fields = form(
    () => problem.attempt(mute),
    field("Stream", stream, "wide"),
    field("Model", model),
    field("Pattern", pattern),
    field("For", length),
    untilField,
    field("Note", note, "wide"),
    h("button", { className: "primary" }, "Mute"),
  );
  return box("card", h("h2", {}, "Add a mute"), fields, problem.element);
}

/** @type {import("../main.js").Page} */
export async function mutesPage(query, signal) {
  const [problem, ending] = [problemBox(), problemBox()];
  /** @param {Mute} mute */
  const end = ({ name }) => ending.attempt(() => request(route`v1/mutes/${name}`, {}, { method: "DELETE" }).then(load));
  /** @type {import("../parts/table.js").Column<Mute>[]} */
  const columns = [
    { title: "Muted", cell: (mute) => h("span", { className: "name" }, scopeOf(mute)) },
    {
      title: "Until",
      cell: ({ until }) => `${moment(until)}, in ${duration(Math.max(0, Date.parse(until) - Date.now()))}`,
    },
    { title: "Note", cell: ({ note }) => box("note", note), kind: "muted words" },
    { title: "Name", cell: ({ name }) => name, kind: "muted optional" },
    { title: "Actions", cell: (mute) => may("manage") && button("End now", () => end(mute)), kind: "number" },
  ];
  const list = table(columns, ({ name }) => name, "Nothing is muted.");
  list.element.classList.add("folding");
  const load = async () => list.show(await listMutes(signal));
  repeat(3000, signal, load, problem.say);
  return [
    heading("Mutes", "A muted alert is sent to nobody. It is still logged, and shown here as muted."),
    box("card", problem.element, ending.element, list.element),
    may("manage") ? await muteCard(query, load, signal) : hint("Muting needs a manage token."),
  ];
}
