// Windows over the page. The browser keeps the focus inside one, and closes it on Escape.

import { box, button, h } from "../dom.js";

/**
 * @param {string} title
 * @param {(close: () => void, closed: AbortSignal) => import("../dom.js").Child[]} content
 */
function openDialog(title, content, className = "") {
  const life = new AbortController();
  const dialog = h("dialog", { className, ariaLabel: title });
  const close = () => dialog.close();
  const top = box("row apart", h("h2", {}, title), Object.assign(button("✕", close, "quiet"), { ariaLabel: "Close" }));
  dialog.append(box("card", top, ...content(close, life.signal)));
  dialog.onclick = (event) => event.target === dialog && close();
  dialog.onclose = () => {
    life.abort();
    dialog.remove();
  };
  addEventListener("hashchange", close, { signal: life.signal });
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * Resolves to whether the person chose to go ahead.
 * @param {string} question @param {string} consequence @param {string} action
 * @returns {Promise<boolean>}
 */
export function confirmed(question, consequence, action) {
  return new Promise((answer) => {
    openDialog(
      question,
      (close, closed) => {
        closed.onabort = () => answer(false);
        const agree = () => {
          answer(true);
          close();
        };
        return [h("p", {}, consequence), box("row pages", button("Cancel", close), button(action, agree, "danger"))];
      },
      "brief",
    );
  });
}
