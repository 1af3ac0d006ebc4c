// The token, kept for this tab alone.

const KEY = "foreshape.token";

/** @param {string} token */
export const keepToken = (token) => sessionStorage.setItem(KEY, token);

/** @returns {Record<string, string>} */
export function tokenHeaders() {
  const token = sessionStorage.getItem(KEY);
  return token ? { Authorization: `Bearer ${token}` } : {};
}

/** A browser can set no header on a websocket, so the token travels as a subprotocol. */
export function tokenProtocols() {
  const encoded = btoa(sessionStorage.getItem(KEY) ?? "");
  return encoded
    ? ["foreshape", `bearer.${encoded.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`]
    : [];
}
