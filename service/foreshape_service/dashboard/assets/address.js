// The dashboard's own addresses, such as `#/stream?name=bed-4`. Names travel in the query, where any text is safe.

import { h } from "./dom.js";

/** @typedef {Record<string, string | string[] | number | boolean | null | undefined>} Query */

/** A query string with its `?`, without the empty values. @param {Query} query */
export function search(query) {
  const pairs = Object.entries(query).flatMap(([key, given]) => [given ?? ""].flat().map((value) => [key, `${value}`]));
  const text = `${new URLSearchParams(pairs.filter(([, value]) => value))}`;
  return text && `?${text}`;
}

/** @param {string} page @param {Query} query */
export const address = (page, query = {}) => `#/${page}${search(query)}`;

export function currentAddress() {
  const [page, query] = location.hash.slice(2).split("?");
  return { page: page || "streams", query: new URLSearchParams(query) };
}

/** Keeps a page's filters in the address, for reloading and sharing. @param {Query} query */
export const remember = (query) => history.replaceState(null, "", address(currentAddress().page, query));

/** @param {"stream" | "model"} page @param {string} name */
export const linkTo = (page, name) => h("a", { className: "name", href: address(page, { name }) }, name);

/** Builds the current page anew. */
export const reload = () => dispatchEvent(new Event("hashchange"));
