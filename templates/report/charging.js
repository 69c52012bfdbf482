// Each charging site's day: who holds which plug, and the power drawn against the grid and the price.

const PLUG_ROW = 22; // pixels

function plugBars(day, clock) {
  const holds = day.holds.map(({ plug, route, charged, span: [from, to] }) => ({
    from, to, row: plug,
    text: `route ${route}, ${clock(from)}–${clock(to)}, ${number(charged)} ${data.units.energy ?? ""}`,
  }));
  const colours = day.holds.map(({ route }) => colour(route - 1));
  return {
    ...bars("plugs", colours, 0.8, holds, { line: { color: "white", width: 1 } }),
    yaxis: "y3",
    text: day.holds.map(({ route }) => String(route)),
    textposition: "inside",
    insidetextanchor: "middle",
    textangle: 0,
    textfont: { color: "white", size: 11 },
    showlegend: false,
  };
}

const stepLine = (name, steps, clock, color, more) => ({
  name,
  x: steps.map(([time]) => time),
  y: steps.map(([, value]) => value),
  hovertext: steps.map(([time, value]) => `${name} from ${clock(time)}: ${number(value)}`),
  hoverinfo: "text",
  mode: "lines",
  line: { color, shape: "hv" },
  ...more,
});

function drawSiteDay(target, day) {
  const length = day.span[1] - day.span[0];
  const clock = (time) => moment(day.circular && data.secondsPerUnit ? time % Math.round(length) : time);
  const plugs = Math.max(day.plugs ?? 0, ...day.holds.map(({ plug }) => plug));
  const rows = Math.min(PLUG_ROW * plugs, 600);
  const height = 250 + rows;
  const split = 1 - rows / (height - 60);
  const top = 1.15 * Math.max(day.grid ?? 0, ...day.power.map(([, power]) => power));
  const priceUnit = data.units.cost && `${data.units.cost}/${data.units.energy}`;
  const traces = [
    plugBars(day, clock),
    stepLine("power", day.power, clock, CHARGING, { fill: "tozeroy", fillcolor: "#1e9e5a33" }),
    ...(day.price.length ? [stepLine("price", day.price, clock, PALETTE[1], { yaxis: "y2" })] : []),
  ];
  const numbers = Array.from({ length: plugs }, (_, index) => index + 1);
  draw(target, traces, {
    height,
    showlegend: day.price.length > 0,
    xaxis: timeAxis(day.span, clock),
    yaxis: axis(headed("power", data.units.power), { domain: [0, split - 0.05], range: [0, top || 1] }),
    yaxis2: axis(headed("price", priceUnit),
      { overlaying: "y", side: "right", showgrid: false, rangemode: "tozero", tickmode: "auto" }),
    yaxis3: axis("", {
      domain: [split, 1],
      range: [plugs + 0.5, 0.5],
      tickvals: numbers,
      ticktext: numbers.map((plug) => `plug ${plug} `),
      showgrid: false,
    }),
    shapes: day.grid == null ? [] : [limitLine(day.grid, "grid limit")],
  });
}

function drawCharging(plan, period) {
  const sections = byId("charging");
  sections.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  sections.replaceChildren();
  const days = plan.charging.filter((day) => printing || day.period === period);
  sections.hidden = !days.length;
  for (const day of days) {
    const facts = [
      data.periods > 1 && `period ${day.period}`,
      day.plugs != null && `${day.plugs} plug${day.plugs === 1 ? "" : "s"}`,
      day.peak && `peak ${number(day.peak)} ${data.units.power ?? ""}`,
      "a bar shows its route's number",
    ];
    const title = element("h2", "", `Charging at ${day.id}`, element("small", "", facts.filter(Boolean).join(", ")));
    const target = element("div", "chart");
    sections.append(element("section", "", title, target));
    drawSiteDay(target, day);
  }
}
