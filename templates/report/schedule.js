// Routes in time: the timeline, and one route's battery and load.

// In the order of drawing: [colour, thickness as a share of the row].
const ACTIVITIES = {
  trip: ["#8a5cc211", 0.86],
  driving: ["#9db8d2", 0.56],
  waiting: ["#f2c14e", 0.56],
  service: ["#1d3f5e", 0.56],
  reload: ["#8a5cc2", 0.74],
  charging: ["#1e9e5a", 0.56],
  break: ["#d1495b", 0.3],
};
const [CHARGING] = ACTIVITIES.charging;

const minutesIn = (value) => Math.round((value * data.secondsPerUnit) / 60);
const padded = (part) => String(part).padStart(2, "0");

function moment(value) {
  if (value == null || !data.secondsPerUnit) return number(value);
  return `${padded(Math.floor(minutesIn(value) / 60))}:${padded(minutesIn(value) % 60)}`;
}

function duration(value) {
  const minutes = minutesIn(value);
  if (value && !minutes) return `${Math.round(value * data.secondsPerUnit)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${padded(minutes % 60)} min`;
}

const stopName = (stop) => data.sites[stop.site].id;
const begins = (stop) => stop.times[1];
const leaves = (stop) => stop.times[2];
const between = (from, to) => (to == null ? `from ${moment(from)}` : `${moment(from)}–${moment(to)}`);

function timeSpan(routes) {
  const driven = routes.filter((route) => route.stops.length);
  return [
    Math.min(...driven.map((route) => begins(route.stops[0]))),
    Math.max(...driven.map((route) => leaves(route.stops.at(-1)))),
  ];
}

function timeAxis([first, last], label = moment) {
  const margin = 0.02 * (last - first);
  const range = [first - margin, last + margin];
  if (!data.secondsPerUnit) return axis(headed("time", data.units.time), { range });
  const minute = 60 / data.secondsPerUnit;
  const steps = [1, 5, 10, 15, 30, 60, 120, 180, 240, 720, 1440].map((minutes) => minutes * minute);
  const step = steps.find((each) => (last - first) / each <= 10) ?? (last - first) / 10;
  const tickvals = [];
  for (let tick = Math.ceil(range[0] / step) * step; tick <= range[1]; tick += step) tickvals.push(tick);
  return axis("", { range, tickvals, ticktext: tickvals.map(label) });
}

// A row for each route; then a row for each stop of the followed one that has a window.
function timelineRows(routes, followed) {
  const stops = (followed?.stops ?? [])
    .map((stop, index) => ({ route: followed, stop, index, label: plain(stopName(stop)) }))
    .filter(({ stop }) => stop.windows.length && isVisit(stop));
  const label = (route) => `<b>${route === followed ? "▸ " : ""}Route ${route.number}</b>`;
  return [...routes.map((route) => ({ route, label: label(route) })), ...stops];
}

function bars(name, color, width, shown, marker = {}) {
  return {
    type: "bar",
    orientation: "h",
    name,
    width,
    base: shown.map((piece) => piece.from),
    x: shown.map((piece) => piece.to - piece.from),
    y: shown.map((piece) => piece.row),
    hovertext: shown.map((piece) => plain(piece.text)),
    hoverinfo: "text",
    marker: { color, ...marker },
    showlegend: shown.length > 0,
  };
}

function drawTimeline(routes, followed, follow) {
  const span = timeSpan(routes);
  byId("timeline-section").hidden = !(span[1] > span[0]);
  if (byId("timeline-section").hidden) return;
  const rows = timelineRows(routes, followed);
  const pieces = rows.flatMap(({ route, stop, index }, row) => route.activities
    .filter((activity) => !stop || activity[4] === index)
    .map(([kind, from, to, words]) => ({ kind, from, to, row, text: `${words}, ${between(from, to)}` })));
  const windows = rows.flatMap(({ stop }, row) => (stop?.windows ?? []).map(([from, to]) => (
    { from, to: to ?? 2 * span[1], row, text: `window of ${stopName(stop)}: ${between(from, to)}` })));
  const slow = rows.flatMap(({ route }, row) => route.slow.map(([from, to, share]) => (
    { from, to, share, row, text: `${Math.round(100 * share)}% of the best speed, ${between(from, to)}` })));
  // Work that takes no time still gets a mark.
  const starts = [
    ...rows.flatMap(({ stop }, row) => (stop ? [{ from: begins(stop), row, kind: "service" }] : [])),
    ...pieces.filter((piece) => piece.kind === "reload"),
  ];
  const outlined = { line: { color: ACTIVITIES.reload[0], width: 1 } };
  const traces = [
    bars("slow hours", slow.map(({ share }) => `rgba(224, 123, 26, ${0.12 + 0.4 * (1 - share)})`), 1, slow,
      { line: { width: 0 } }),
    bars("window", "#cdd5e0", 0.8, windows, { opacity: 0.55 }),
    ...Object.entries(ACTIVITIES).map(([kind, [color, width]]) =>
      bars(kind, color, width, pieces.filter((piece) => piece.kind === kind), kind === "trip" ? outlined : {})),
    {
      x: starts.map(({ from }) => from),
      y: starts.map(({ row }) => row),
      mode: "markers",
      marker: { symbol: "line-ns-open", size: 9, color: starts.map(({ kind }) => ACTIVITIES[kind][0]) },
      hoverinfo: "skip",
      showlegend: false,
    },
  ];
  const layout = {
    height: printing ? Math.min(85 + 21 * rows.length, 900) : 70 + 21 * rows.length,
    margin: { l: 10, r: 14, t: printing ? 70 : 54, b: 10 },
    legend: { orientation: "h", x: 0, yref: "container", y: 1, yanchor: "top" },
    barmode: "overlay",
    showlegend: true,
    xaxis: { ...timeAxis(span), side: "top" }, // still in sight when the rows must be scrolled
    yaxis: axis("", {
      range: [rows.length - 0.4, -0.6],
      tickvals: rows.map((_, row) => row),
      ticktext: rows.map(({ label }) => `${label} `),
      showgrid: false,
      fixedrange: true,
    }),
  };
  draw(byId("timeline"), traces, layout, ({ y }) => follow(rows[y].route));
}

// A level along a route, from its value on arrival and on leaving at each stop.
function levelLine(route, timed, levels, style) {
  const points = route.stops.flatMap((stop, index) => {
    const [before, after] = levels(stop, route.stops[index - 1] ?? stop);
    const times = timed ? stop.times : [index, index, index];
    return [before, before, after].map((level, moment) => [times[moment], level, stopName(stop)]);
  });
  return {
    x: points.map(([time]) => time),
    y: points.map(([, level]) => level),
    hovertext: points.map(([, level, name]) => `${plain(name)}: ${number(level)}`),
    hoverinfo: "text",
    mode: "lines",
    ...style,
  };
}

const limitLine = (level, text) => ({
  type: "line", xref: "paper", x0: 0, x1: 1, y0: level, y1: level,
  line: { color: "#8a96a3", width: 1, dash: "dash" },
  label: { text, textposition: { reserve: "start", "grid limit": "middle" }[text] ?? "end", font: { size: 11 } },
});

function drawLevels(route) {
  const span = timeSpan([route]);
  const timed = span[1] > span[0];
  const layout = (title, limits) => ({
    height: 220,
    xaxis: timed ? timeAxis(span) : axis("stop"),
    yaxis: axis(title, { rangemode: "tozero", autorangeoptions: { include: 1.12 * limits[0][0] } }),
    shapes: limits.filter(([level]) => level).map(([level, text]) => limitLine(level, text)),
  });
  const carries = route.stops.some((stop) => stop.load.some(Boolean));
  byId("battery").hidden = !route.battery;
  byId("load").hidden = !carries;
  if (route.battery) {
    const levels = (stop) => [stop.battery - (stop.charged ?? 0), stop.battery];
    const style = { line: { color: CHARGING }, fill: "tozeroy", fillcolor: "#1e9e5a22" };
    const limits = [[route.battery.size, "full"], [route.battery.reserve, "reserve"]];
    draw(byId("battery"), [levelLine(route, timed, levels, style)],
      layout(headed("battery", data.units.energy), limits));
  }
  if (carries) drawLoad(route, timed, layout);
}

// Several dimensions share one chart as shares of their capacities, where they all have one.
function drawLoad(route, timed, layout) {
  const several = data.dimensions.length > 1;
  const shares = several && route.capacity.every(Boolean);
  const lines = data.dimensions.map(({ name, unit }, index) => {
    const aboard = (stop) => (stop.load[index] ?? 0) * (shares ? 100 / route.capacity[index] : 1);
    return levelLine(route, timed, (stop, previous) => [aboard(previous), aboard(stop)], {
      name: plain(headed(name, shares ? "" : unit)),
      line: { color: colour(index) },
      ...(several ? {} : { fill: "tozeroy", fillcolor: "#1f6fb222" }),
    });
  });
  const unit = several ? shares && "% of capacity" : data.dimensions[0].unit;
  const capacity = several ? shares && 100 : route.capacity[0];
  draw(byId("load"), lines, { ...layout(headed("load", unit), [[capacity, "capacity"]]), showlegend: several });
}
