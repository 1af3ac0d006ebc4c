// Draws a plotly figure in the page's colours. Reports and the dashboard both draw through here,
// so this is the one place where text is kept from being read as plotly's markup.

/** @typedef {{data: object[], layout: Record<string, any>}} Figure */

const COLOUR = /^var\((--[a-z]+)(?:\/([\d.]+))?\)$/;
const MARKUP_KEYS = new Set(["hovertemplate", "texttemplate"]);
const SERIES = ["blue", "orange", "green", "purple", "red", "teal", "pink", "olive"];

const AXIS = {
  automargin: true,
  gridcolor: "var(--rule/0.6)",
  linecolor: "var(--rule)",
  zeroline: false,
  ticklabelstandoff: 3,
  exponentformat: "SI",
  minexponent: 6,
  tickfont: { color: "var(--muted)" },
  title: { standoff: 8, font: { size: 12, color: "var(--muted)" } },
};

const TEMPLATE = {
  layout: {
    paper_bgcolor: "var(--card/0)",
    plot_bgcolor: "var(--card/0)",
    colorway: SERIES.map((name) => `var(--${name})`),
    font: { family: "Inter, system-ui, -apple-system, Segoe UI, Roboto, sans-serif", size: 12, color: "var(--ink)" },
    margin: { l: 44, r: 12, t: 28, b: 32 },
    title: { x: 0, font: { size: 14 } },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { bgcolor: "var(--card)", bordercolor: "var(--muted)", font: { color: "var(--ink)" } },
    modebar: { bgcolor: "var(--card/0.85)", color: "var(--muted)", activecolor: "var(--blue)" },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};

/**
 * A copy with `var(--name)` and `var(--name/opacity)` turned into colours, and all text escaped.
 * @param {any} value
 * @param {CSSStyleDeclaration} style
 * @param {string} key
 * @returns {any}
 */
function resolve(value, style, key = "") {
  if (typeof value === "string") {
    const colour = /colou?r/.test(key) && COLOUR.exec(value);
    if (colour) {
      const rgb = Number.parseInt(style.getPropertyValue(colour[1]).trim().slice(1), 16);
      return `rgba(${rgb >> 16},${(rgb >> 8) & 255},${rgb & 255},${colour[2] ?? 1})`;
    }
    if (MARKUP_KEYS.has(key)) return value;
    return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("\n", "<br>");
  }
  if (Array.isArray(value)) return value.map((item) => resolve(item, style, key));
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, resolve(item, style, name)]));
}

/**
 * @param {HTMLElement} element
 * @param {Figure} figure
 * @param {object} config plotly's settings, over the defaults here
 * @returns {Promise<unknown>}
 */
export function draw(element, figure, config = {}) {
  const style = getComputedStyle(document.documentElement);
  const { data, layout } = resolve({ data: figure.data, layout: { ...figure.layout, template: TEMPLATE } }, style);
  const buttons = [["zoom2d", "pan2d", "resetScale2d"]];
  return Plotly.react(element, data, layout, {
    responsive: true,
    displaylogo: false,
    modeBarButtons: buttons,
    ...config,
  });
}
