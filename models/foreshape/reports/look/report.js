// A report's own script: it follows the system's light or dark, and draws one figure at a time,
// so that the top of a long report can be read while the rest is drawn.

import { draw } from "./plot.js";

const dark = matchMedia("(prefers-color-scheme: dark)");

async function drawAll() {
  const root = document.documentElement;
  root.dataset.theme = dark.matches ? "dark" : "light";
  delete root.dataset.drawn;
  for (const source of document.querySelectorAll("figure > script")) {
    await draw(/** @type {HTMLElement} */ (source.previousElementSibling), JSON.parse(source.textContent ?? ""));
    await new Promise((resume) => setTimeout(resume));
  }
  root.dataset.drawn = "";
}

dark.addEventListener("change", drawAll);
drawAll();
