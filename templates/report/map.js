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

function siteMarkers(plan) {
  const used = new Set(plan.routes.flatMap((route) => route.stops.map((stop) => stop.site)));
  const role = (site, index) => {
    if (used.has(index) || site.kind === "place") return site.kind;
    return site.kind === "customer" ? "not served" : `unused ${site.kind}`;
  };
  const crowded = data.sites.length > 300;
  return Object.entries(MARKERS).map(([name, marker]) => {
    const sites = data.sites.filter((site, index) => role(site, index) === name);
    const shrunk = crowded && name === "customer" && { size: 3, color: "#3b4754", line: { width: 0 } };
    return {
      name,
      x: sites.map((site) => site.position[0]),
      y: sites.map((site) => site.position[1]),
      text: sites.map((site) => plain(site.id)),
      mode: data.sites.length <= MOST_LABELS ? "markers+text" : "markers",
      textposition: name.endsWith("station") ? "bottom center" : "top center",
      textfont: { size: 11 },
      cliponaxis: false,
      hoverinfo: "text",
      marker: { ...marker, ...shrunk },
      customdata: sites.map((site) => site.id),
    };
  });
}

function routeLine(route, followed) {
  const positions = route.stops.map((stop) => data.sites[stop.site].position);
  const thin = data.sites.length > 300 ? 1 : 2;
  return {
    x: positions.map(([x]) => x),
    y: positions.map(([, y]) => y),
    mode: "lines",
    line: { color: colour(route.index), width: route === followed ? thin + 2 : thin },
    opacity: route === followed ? 1 : 0.65,
    hoverinfo: "skip",
    showlegend: false,
  };
}

// An arrowhead halfway along each leg.
function directions(route) {
  const positions = route.stops.map((stop) => data.sites[stop.site].position);
  const legs = positions.slice(1).map((to, index) => [positions[index], to])
    .filter(([from, to]) => from[0] !== to[0] || from[1] !== to[1]);
  const along = (coordinate) =>
    legs.flatMap(([from, to]) => [from[coordinate], (from[coordinate] + to[coordinate]) / 2]);
  return {
    x: along(0),
    y: along(1),
    mode: "markers",
    marker: {
      symbol: "arrow",
      angleref: "previous",
      size: legs.flatMap(() => [0, data.sites.length > 300 ? 0 : 15]),
      color: colour(route.index),
      opacity: 1,
      line: { width: 0 },
    },
    hoverinfo: "skip",
    showlegend: false,
  };
}

function drawMap(plan, routes, followed, follow) {
  const geographic = data.map === "geographic";
  const sketch = data.map === "sketch";
  const latitude = sum(data.sites.map((site) => site.position[1])) / data.sites.length;
  const ticks = { showticklabels: !sketch, showgrid: !sketch, ticksuffix: geographic ? "°" : "" };
  const layout = {
    height: 480,
    showlegend: true,
    uirevision: "keep the zoom",
    xaxis: axis("", ticks),
    yaxis: axis("", {
      ...ticks,
      scaleanchor: "x",
      scaleratio: geographic ? 1 / Math.cos((latitude * Math.PI) / 180) : 1,
    }),
  };
  const traces = [
    ...routes.map((route) => routeLine(route, followed)),
    ...(followed ? [directions(followed)] : []),
    ...siteMarkers(plan),
  ];
  byId("map-note").textContent = sketch ? "A sketch from the distances; no coordinates were given." : "";
  draw(byId("map"), traces, layout, ({ customdata }) => {
    const visits = (route) => route.stops.some((stop) => data.sites[stop.site].id === customdata);
    follow(routes.find(visits) ?? followed);
  });
}
