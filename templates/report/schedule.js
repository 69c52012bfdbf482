// Routes in time: the timeline, and one route's battery, load and stops.

const ACTIVITIES = { driving: "#9db8d2", waiting: "#f2c14e", service: "#1d3f5e", charging: "#1e9e5a" };

function moment(value) {
  if (value == null || !data.secondsPerUnit) return number(value);
  const minutes = Math.round((value * data.secondsPerUnit) / 60);
  const padded = (part) => String(part).padStart(2, "0");
  return `${padded(Math.floor(minutes / 60))}:${padded(minutes % 60)}`;
}

const stopName = (stop) => data.sites[stop.site].id;
const begins = (stop) => stop.start ?? stop.arrival ?? 0;
const arrives = (stop) => stop.arrival ?? begins(stop);
const leaves = (stop) => stop.departure ?? begins(stop);
const windowText = (stop) =>
  stop.windows.map(([from, to]) => (to == null ? `from ${moment(from)}` : `${moment(from)}–${moment(to)}`)).join(", ");

function timeSpan(routes) {
  const driven = routes.filter((route) => route.stops.length);
  return [
    Math.min(...driven.map((route) => begins(route.stops[0]))),
    Math.max(...driven.map((route) => leaves(route.stops.at(-1)))),
  ];
}

function timeAxis([first, last]) {
  const margin = 0.02 * (last - first);
  const range = [first - margin, last + margin];
  if (!data.secondsPerUnit) return axis(headed("time", data.units.time), { range });
  const minute = 60 / data.secondsPerUnit;
  const steps = [1, 5, 10, 15, 30, 60, 120, 240, 720, 1440].map((minutes) => minutes * minute);
  const step = steps.find((each) => (last - first) / each <= 10) ?? (last - first) / 10;
  const tickvals = [];
  for (let tick = Math.ceil(range[0] / step) * step; tick <= range[1]; tick += step) tickvals.push(tick);
  return axis("", { range, tickvals, ticktext: tickvals.map(moment) });
}

function* activities(route) {
  for (const [index, stop] of route.stops.entries()) {
    const name = stopName(stop);
    if (index) yield ["driving", leaves(route.stops[index - 1]), arrives(stop), `to ${name}`];
    yield ["waiting", arrives(stop), begins(stop), `at ${name}`];
    yield [stop.kind === "station" ? "charging" : "service", begins(stop), leaves(stop), `at ${name}`];
  }
}

// A row for each route; beneath the followed one, a row for each of its stops that has a window.
function timelineRows(routes, followed) {
  return routes.flatMap((route) => {
    const windowed = (stop) => stop.windows.length && stop.kind !== "depot";
    const stops = route === followed ? route.stops.filter(windowed) : [];
    return [{ route, label: `<b>Route ${route.index + 1}</b>` },
      ...stops.map((stop) => ({ route, stop, label: plain(stopName(stop)) }))];
  });
}

function bars(name, color, width, pieces) {
  const shown = pieces.filter((piece) => piece.to - piece.from > 1e-6);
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
    marker: { color },
    showlegend: shown.length > 0,
  };
}

function drawTimeline(routes, followed, follow) {
  const span = timeSpan(routes);
  byId("timeline-section").hidden = !(span[1] > span[0]);
  if (byId("timeline-section").hidden) return;
  const rows = timelineRows(routes, followed);
  const pieces = rows.flatMap(({ route, stop }, row) =>
    [...activities(stop ? { stops: [stop] } : route)].map(([kind, from, to, where]) => (
      { kind, from, to, row, text: `${kind} ${where}, ${moment(from)}–${moment(to)}` })));
  const windows = rows.flatMap(({ stop }, row) => (stop?.windows ?? []).map(([from, to]) => (
    { from, to: to ?? 2 * span[1], row, text: `window of ${stopName(stop)}: ${windowText(stop)}` })));
  const starts = rows.flatMap(({ stop }, row) => (stop ? [[begins(stop), row]] : []));
  const traces = [
    bars("window", "#e2e7ee", 0.8, windows),
    ...Object.entries(ACTIVITIES).map(([kind, color]) =>
      bars(kind, color, 0.56, pieces.filter((piece) => piece.kind === kind))),
    {
      x: starts.map(([time]) => time),
      y: starts.map(([, row]) => row),
      mode: "markers",
      marker: { symbol: "line-ns-open", size: 9, color: ACTIVITIES.service },
      hoverinfo: "skip",
      showlegend: false,
    },
  ];
  const layout = {
    height: 80 + 21 * rows.length,
    barmode: "overlay",
    showlegend: true,
    xaxis: timeAxis(span),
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
    const times = timed ? [arrives(stop), begins(stop), leaves(stop)] : [index, index, index];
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
  label: { text, textposition: text === "reserve" ? "start" : "end", font: { size: 11 } },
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
    const style = { line: { color: ACTIVITIES.charging }, fill: "tozeroy", fillcolor: "#1e9e5a22" };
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

function fillStops(route) {
  const amounts = (field) => data.dimensions.map(({ name, unit }, index) => [
    headed(`${field} ${name}`.trim(), unit), (stop) => number(stop[field][index]), true]);
  const measured = (field, kind) => [headed(field, data.units[kind]), (stop) => number(stop[field]), true];
  fillTable("stops", [
    ["stop", stopName],
    ["kind", (stop) => [stop.kind, stop.request].filter(Boolean).join(" ")],
    ["window", windowText],
    ...["arrival", "start", "departure"].map((field) => [field, (stop) => moment(stop[field]), true]),
    ...amounts("delivered"),
    ...amounts("load"),
    measured("charged", "energy"),
    measured("battery", "energy"),
    measured("speed", "speed"),
    measured("lateness", "time"),
  ], route.stops);
}
