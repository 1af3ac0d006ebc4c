// The stored models, and the form that uploads another.

import { address, linkTo } from "../address.js";
import { listModels } from "../api.js";
import { may } from "../connection.js";
import { box, field, form, h, heading, hint, problemBox } from "../dom.js";
import { counted, whole } from "../format.js";
import { repeat } from "../live.js";
import { destination } from "../parts/publish.js";
import { table } from "../parts/table.js";

/** @param {string[]} names */
const listed = (names) => names.slice(0, 3).join(", ") + (names.length > 3 ? ` and ${names.length - 3} more` : "");

/** @type {import("../parts/table.js").Column<ModelInfo>[]} */
const COLUMNS = [
  { title: "Model", cell: ({ name }) => linkTo("model", name) },
  { title: "Patterns", cell: ({ patterns }) => listed(patterns), kind: "optional" },
  { title: "Trainer", cell: ({ trainer }) => trainer ?? "none", kind: "optional" },
  { title: "Channels", cell: ({ channels }) => listed(channels), kind: "optional" },
  { title: "Watches", cell: ({ streams }) => h("code", {}, streams) },
  { title: "Samples", cell: ({ span }) => whole(span), kind: "number optional" },
];

function uploadCard() {
  const problem = problemBox();
  const { name, fields, publish } = destination("*");
  const file = h("input", { type: "file", accept: ".json,application/json", required: true });
  file.onchange = () => {
    name.value = file.files?.[0]?.name.replace(/\.json$/i, "") ?? "";
  };
  async function upload() {
    if (file.files && (await publish(file.files[0]))) location.hash = address("model", { name: name.value });
  }
  const submit = h("button", { className: "primary" }, "Upload");
  const inputs = form(() => problem.attempt(upload), field("Model file", file, "wide"), ...fields, submit);
  return box("card", h("h2", {}, "Upload a model"), inputs, problem.element);
}

/** @type {import("../main.js").Page} */
export async function modelsPage(_, signal) {
  const list = table(
    COLUMNS,
    ({ name }) => name,
    "No models yet. Teach a pattern, or upload a file from one of the trainers.",
  );
  const problem = problemBox();
  const count = h("span", {}, "\u00a0");
  async function load() {
    const models = await listModels(signal);
    count.textContent = counted(models.length, "model");
    list.show(models);
  }
  repeat(3000, signal, load, problem.say);
  return [
    heading(
      "Models",
      count,
      may("manage") && h("a", { className: "button", href: address("teach") }, "Teach a pattern"),
    ),
    box("card", problem.element, list.element),
    may("manage") ? uploadCard() : hint("Uploading and deleting models needs a manage token."),
  ];
}
