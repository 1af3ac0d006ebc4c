// A status, told by a sign and a word as well as a colour.

import { h } from "../dom.js";

export const SIGNS = { forming: "◔", matched: "✓", faded: "✕", suggested: "?", marked: "■", rejected: "✕" };

/** @param {keyof typeof SIGNS} status @param {string} text */
export const badge = (status, text = status) => h("span", { className: `badge ${status}` }, `${SIGNS[status]} ${text}`);
