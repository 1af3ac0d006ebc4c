// The answers to what the reader may ask about a file. Its messages name them as `time_format=`.

import { box, field, h, select } from "../dom.js";

/** @type {[string, string, string | string[]][]} each one's keyword, title, and choices or example */
const OPTIONS = [
  ["label_columns", "Column of marks", "anomaly"],
  ["label_unit", "Labels count", ["rows", "s", "ms"]],
  ["time_format", "Time format", "s, ms or %d.%m.%Y"],
  ["date_order", "Date order", ["dmy", "mdy", "ymd"]],
  ["timezone", "Time zone", "Europe/Berlin"],
  ["decimal", "Decimal mark", ["point", "comma"]],
  ["split_by", "Column of sensors", "sensor"],
  ["missing", "Missing value", "-9999"],
];

/** @type {Record<string, string>} */
export const reading = {};

/** @param {(keyword: string) => void} changed */
export function readingOptions(changed) {
  const fields = OPTIONS.map(([keyword, title, choices]) => {
    const control = Array.isArray(choices)
      ? select([["", "Guess"], ...choices.map((choice) => [choice, choice])], reading[keyword])
      : h("input", { value: reading[keyword] ?? "", placeholder: `such as ${choices}`, maxLength: 256 });
    control.onchange = () => {
      reading[keyword] = control.value;
      changed(keyword);
    };
    return field(`${title} (${keyword})`, control);
  });
  return h("details", {}, h("summary", {}, "How to read files"), box("row fields", ...fields));
}
