// The route map.

const MARKERS = {
  customer: { symbol: "circle", size: 8, color: "white", line: { color: "#3b4754", width: 1.5 } },
  place: { symbol: "circle", size: 8, color: "#3b4754" },
  "not served": { symbol: "x", size: 10, color: "#c62f26" },
  "unused station": { symbol: "diamond-open", size: 9, color: "#7fae93" },
  station: { symbol: "diamond", size: 12, color: "#1e9e5a", line: { color: "white", width: 1 } },
  "unused depot": { symbol: "square-open", size: 11, color: "#8a96a3" },
  depot: { symbol: "square", size: 13, color: "#1d2733", line: { color: "white", width: 1 } },
};
const MOST_LABELS = 30;
const MOST_NUMBERS = 120;
const CROWD = 300; // sites

const isVisit = (stop) => !["depot", "reload"].includes(stop.kind);
const positionOf = (stop) => data.sites[stop.site].position;
const legsOf = (route) =>
  route.legs ?? route.stops.slice(1).map((stop, index) => [positionOf(route.stops[index]), positionOf(stop)]);

function siteMarkers(plan, shown, followed) {
  const numbered = new Set(followed?.stops.filter(isVisit).map(stopName));
  const used = new Set(plan.routes.flatMap((route) => route.stops.map((stop) => stop.site)));
  const role = (index) => {
    const { kind } = data.sites[index];
    if (used.has(index) || kind === "place") return kind;
    return kind === "customer" ? "not served" : `unused ${kind}`;
  };
  return Object.entries(MARKERS).map(([name, marker]) => {
    const sites = shown.filter((index) => role(index) === name).map((index) => data.sites[index]);
    const shrunk = shown.length > CROWD && name === "customer" && { size: 3, color: "#3b4754", line: { width: 0 } };
    // A label keeps clear of its marker, so one under a stop's number is made as large as that.
    const beneath = !shrunk && name === "customer" && shown.length <= MOST_LABELS
      && { size: sites.map((site) => (numbered.has(site.id) ? 13 : marker.size)), opacity: 1 };
    return {
      name,
      x: sites.map((site) => site.position[0]),
      y: sites.map((site) => site.position[1]),
      text: sites.map((site) => (printing && numbered.has(site.id) ? "" : plain(site.id))),
      mode: shown.length <= MOST_LABELS ? "markers+text" : "markers",
      textposition: name.endsWith("station") ? "bottom center" : "top center",
      textfont: { size: 11 },
      hoverinfo: "text",
      marker: { ...marker, ...shrunk, ...beneath },
      customdata: sites.map((site) => site.id),
    };
  });
}

function routeLine(route, followed, thin) {
  return {
    ...joined([legsOf(route).flat()]),
    line: { color: colour(route.number - 1), width: route === followed ? thin + 2 : thin },
    opacity: route === followed || !followed ? 1 : 0.65,
  };
}

// An arrowhead halfway along the longest stretch of each leg.
function directions(route) {
  const length = ([from, to]) => Math.hypot(from[0] - to[0], from[1] - to[1]);
  const longest = (leg) => leg.slice(1).map((to, index) => [leg[index], to])
    .reduce((best, stretch) => (length(stretch) > length(best) ? stretch : best));
  const stretches = legsOf(route).map(longest).filter(length);
  const along = (coordinate) =>
    stretches.flatMap(([from, to]) => [from[coordinate], (from[coordinate] + to[coordinate]) / 2]);
  return {
    x: along(0),
    y: along(1),
    mode: "markers",
    marker: {
      symbol: "arrow",
      angleref: "previous",
      size: stretches.flatMap(() => [0, 13]),
      color: colour(route.number - 1),
      opacity: 1,
      line: { width: 0 },
    },
    hoverinfo: "skip",
    showlegend: false,
  };
}

// As in the stop list. A site that is visited twice shows its first number.
function stopNumbers(route) {
  const stops = route.stops.map((stop, index) => ({ ...stop, order: index + 1 })).filter(isVisit).reverse();
  return {
    x: stops.map((stop) => positionOf(stop)[0]),
    y: stops.map((stop) => positionOf(stop)[1]),
    text: stops.map(({ order }) => String(order)),
    hovertext: stops.map((stop) => plain(stopName(stop))),
    hoverinfo: "text",
    mode: "markers+text",
    textfont: { size: 9, color: "white" },
    marker: {
      size: 16,
      opacity: 1,
      color: stops.map((stop) => (stop.kind === "station" ? CHARGING : colour(route.number - 1))),
      line: { color: "white", width: 1 },
    },
    showlegend: false,
  };
}

// The ranges of x and y that hold these points, with room for labels.
function frameAround(points) {
  const ends = [0, 1].map((coordinate) => points.reduce(
    ([low, high], point) => [Math.min(low, point[coordinate]), Math.max(high, point[coordinate])],
    [Infinity, -Infinity]));
  const least = data.map === "geographic" ? 0.001 : 1;
  const margin = 0.07 * Math.max(...ends.map(([low, high]) => high - low)) || least;
  return ends.map(([low, high]) => [low - margin, high + margin]);
}

// `shown` are the indices of the sites to mark and to keep in view.
function drawMap(target, plan, routes, followed, shown, { height = 480, follow } = {}) {
  const geographic = data.map === "geographic";
  const frame = frameAround([
    ...shown.map((index) => data.sites[index].position), ...routes.flatMap((route) => route.legs?.flat() ?? [])]);
  const ruled = data.map !== "sketch" && !data.streets.flat().length;
  const ticks = { showticklabels: ruled, showgrid: ruled, ticksuffix: geographic ? "°" : "" };
  const credited = data.hasRoads || wantsTiles();
  const layout = {
    height,
    showlegend: shown.length === data.sites.length,
    uirevision: printing ? "paper" : "keep the zoom",
    xaxis: axis("", { ...ticks, range: frame[0] }),
    yaxis: axis("", {
      ...ticks,
      range: frame[1],
      scaleanchor: "x",
      scaleratio: geographic ? 1 / Math.cos((sum(frame[1]) * Math.PI) / 360) : 1,
    }),
    annotations: credited ? [{
      text: "© OpenStreetMap contributors", xref: "paper", x: 1, yref: "paper", y: 0,
      showarrow: false, bgcolor: "#ffffffcc", font: { size: 10 },
    }] : [],
  };
  const crowded = shown.length > CROWD;
  const traces = [
    ...streetLines(frame),
    ...routes.map((route) => routeLine(route, followed, crowded ? 1 : 2)),
    ...(followed && !crowded ? [directions(followed)] : []),
    ...siteMarkers(plan, shown, followed),
    ...(followed && followed.stops.length <= MOST_NUMBERS ? [stopNumbers(followed)] : []),
  ];
  draw(target, traces, layout, follow && (({ customdata }) => {
    const visits = (route) => route.stops.some((stop) => stopName(stop) === customdata);
    follow(routes.find(visits) ?? followed);
  }));
  if (!geographic || printing) return;
  target.removeAllListeners("plotly_relayout");
  target.on("plotly_relayout", () => layTiles(target));
  layTiles(target);
}
