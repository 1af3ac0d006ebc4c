// Alerts folded into occurrences: one for each id, from forming to matched or faded.

/** @typedef {{latest: Alert, warning?: Alert, received: string}} Occurrence */

/**
 * @param {Map<string, Occurrence>} known in the order of their first alerts
 * @param {Alert} alert
 * @param {string} received
 */
export function fold(known, alert, received = "") {
  const before = known.get(alert.id);
  if (before && alert.status === "forming") return;
  known.set(alert.id, {
    latest: alert,
    warning: alert.status === "forming" ? alert : before?.warning,
    received: before?.received ?? received,
  });
}

/** The ticks by which the warning came before a match's end. @param {Occurrence} occurrence */
export const lead = ({ latest, warning }) =>
  warning && latest.status === "matched" ? latest.end - warning.index : null;
