"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const PALETTE = [
  "#1f6fb2", "#e07b1a", "#8a5cc2", "#d1495b", "#12939a",
  "#a07a2c", "#cf5fa8", "#5b7f2b", "#4c5fd5", "#6b7785",
];
const ACCENT = PALETTE[0];

const byId = (id) => document.getElementById(id);
const colour = (index) => PALETTE[index % PALETTE.length];
const headed = (name, unit) => (unit ? `${name} (${unit})` : name);
const sum = (values) => values.reduce((total, value) => total + value, 0);

// Plotly reads tags and entities in its labels, so users' names are escaped for it.
const plain = (text) => String(text).replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

function number(value, decimals = 2) {
  if (value == null) return "";
  const small = Math.abs(value) < 0.1 && Math.abs(value) > 1e-6;
  const digits = small ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: decimals };
  return value.toLocaleString("en", { ...digits, signDisplay: "negative" });
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Each column is [header, cell of a row, whether it holds numbers]. Empty columns are left out.
function fillTable(id, columns, rows) {
  const shown = columns.filter(([, cell]) => rows.some((row) => cell(row)));
  const cells = (tag, content) =>
    shown.map((column) => element(tag, column[2] ? "number" : "", content(column)));
  const lines = rows.map((row) => element("tr", "", ...cells("td", ([, cell]) => cell(row) ?? "")));
  const head = element("thead", "", element("tr", "", ...cells("th", ([header]) => header)));
  byId(id).replaceChildren(head, element("tbody", "", ...lines));
  return lines;
}

const axis = (title, more = {}) => ({
  title: { text: plain(title), font: { size: 12 } },
  gridcolor: "#edf0f4",
  zeroline: false,
  automargin: true,
  ...more,
});

function draw(target, traces, layout, onClick) {
  const defaults = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#3b4754" },
    margin: { l: 10, r: 14, t: 10, b: 10 },
    hovermode: "closest",
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    displayModeBar: target.id === "map" && "hover",
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  };
  target.style.height = `${layout.height}px`;
  Plotly.react(target, traces, { ...defaults, ...layout }, config);
  target.removeAllListeners("plotly_click");
  if (onClick) target.on("plotly_click", ({ points }) => onClick(points[0]));
}
