"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const PALETTE = {{ palette | tojson }};
const ACCENT = PALETTE[0];
const PAPER_WIDTH = 680; // pixels inside the margins of A4 or Letter
let printing = false;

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

// Rows of text under `headers`; the columns marked in `numeric` are aligned right.
function fillTable(target, { headers, numeric, rows }) {
  const style = (cell, index) => (numeric[index] ? "number" : cell.length < 16 ? "short" : "");
  const line = (tag, cells) => element("tr", "", ...cells.map((cell, index) => element(tag, style(cell, index), cell)));
  const lines = rows.map((row) => line("td", row));
  target.replaceChildren(element("thead", "", line("th", headers)), element("tbody", "", ...lines));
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
    responsive: !printing,
    displaylogo: false,
    displayModeBar: target.id === "map" && !printing && "hover",
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  };
  const size = printing ? { width: PAPER_WIDTH } : { autosize: true };
  target.style.height = `${layout.height}px`;
  Plotly.react(target, traces, { ...defaults, ...size, ...layout }, config);
  target.removeAllListeners("plotly_click");
  if (onClick) target.on("plotly_click", ({ points }) => onClick(points[0]));
}

// Charts have a size in pixels, so they are drawn anew for paper.
function redrawOnPrinting(redraw) {
  for (const [event, state] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      printing = state;
      redraw();
    });
  }
  redraw();
}
