// What the marks of a signal's figure mean.

import { box, h } from "../dom.js";

const KEYS = {
  corridor: "Fitted corridor",
  forecast: "Forecast and its band",
  mu: "μ(t, τ), from 0 to 1",
  window: "Window of interest",
  chosen: "Decision",
};

export const legend = () =>
  box("row legend", ...Object.entries(KEYS).map(([kind, text]) => h("span", { className: `key ${kind}` }, text)));
