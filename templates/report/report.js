// What is shown (a plan, one of its periods, one of that period's routes) and how it changes.

const view = { plan: data.plans[data.chosen], period: null, route: null };
const routesIn = (period) => view.plan.routes.filter((route) => route.period === period);

function showPlan(plan) {
  if (plan !== view.plan) Object.assign(view, { plan, period: null });
  byId("front-section").hidden = !data.isFront;
  if (data.isFront) drawFront(plan, showPlan);
  fillFigures(plan);
  fillSites(plan);
  drawCosts(plan);
  showPeriod(view.period ?? plan.routes[0]?.period ?? 1);
  fillRoutePages(printing ? plan.routes : []);
}

function showPeriod(period) {
  view.period = period;
  const buttons = Array.from({ length: data.periods }, (_, index) => {
    const count = routesIn(index + 1).length;
    const label = `Period ${index + 1}: ${count || "no"} route${count === 1 ? "" : "s"}`;
    const button = element("button", index + 1 === period ? "selected" : "", label);
    button.onclick = () => showPeriod(index + 1);
    return button;
  });
  byId("periods").hidden = data.periods === 1;
  byId("periods").replaceChildren(...buttons);
  drawCharging(view.plan, period);
  const routes = routesIn(period);
  const charges = (route) => route.stops.some((stop) => stop.charged);
  showRoute(routes.includes(view.route) ? view.route : routes.find(charges) ?? routes[0]);
}

// On paper the overview has all routes, and follows none.
function showRoute(route) {
  view.route = route;
  const [routes, followed] = printing ? [view.plan.routes, null] : [routesIn(view.period), route];
  byId("route-section").hidden = !followed;
  fillRoutes(routes, followed);
  const everySite = data.sites.map((_, index) => index);
  drawMap(byId("map"), view.plan, routes, followed, everySite, { follow: showRoute, height: printing ? 400 : 480 });
  drawTimeline(routes, followed, showRoute);
  if (!followed) return;
  byId("route-title").textContent = routeTitle(followed);
  drawLevels(followed);
  fillTable(byId("stops"), followed.table);
}

const routeTitle = (route) =>
  `Route ${route.number}, ${route.fleet}${data.periods > 1 ? `, period ${route.period}` : ""}`;
const overviewRow = (route) => view.plan.table.rows[view.plan.routes.indexOf(route)];

function fillRoutes(routes, followed) {
  const lines = fillTable(byId("routes"), { ...view.plan.table, rows: routes.map(overviewRow) });
  lines.forEach((line, index) => {
    const swatch = element("span", "swatch");
    swatch.style.background = colour(routes[index].number - 1);
    line.firstChild.prepend(swatch);
    line.classList.toggle("selected", routes[index] === followed);
    line.onclick = () => showRoute(routes[index]);
  });
}

// The user's own columns go on a line under their stop, since any number of them must fit.
function paperStopList({ headers, numeric, rows, own }) {
  const others = (cells) => cells.filter((_, index) => !own.includes(index));
  const columns = others(headers).length;
  const table = element("table", columns > 12 ? "dense" : "");
  const lines = fillTable(table, { headers: others(headers), numeric: others(numeric), rows: rows.map(others) });
  rows.forEach((row, line) => {
    const details = own.filter((index) => row[index])
      .map((index) => element("span", "", element("small", "", `${headers[index]}: `), row[index], " "));
    const cell = Object.assign(element("td", "", ...details), { colSpan: columns - 1 });
    if (details.length) lines[line].after(element("tr", "details", element("td", ""), cell));
  });
  return table;
}

// A page for each route, made only while printing.
function fillRoutePages(routes) {
  const pages = byId("route-pages");
  pages.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  pages.replaceChildren();
  for (const route of routes) {
    const facts = view.plan.table.headers.map((header, index) => [header, overviewRow(route)[index]])
      .filter(([header, cell]) => cell && !["route", "fleet", "period"].includes(header))
      .map(([header, cell]) => element("div", "figure", element("small", "", header), element("b", "", cell)));
    const [map, list] = [element("div", "chart"), paperStopList(route.table)];
    const title = element("h1", "", routeTitle(route), " ", element("small", "", document.title));
    pages.append(element("article", "", title, element("div", "figures", ...facts), map, list));
    const sites = [...new Set(route.stops.map((stop) => stop.site))];
    // The map takes the room that the list leaves, unless the list needs a second page anyway.
    const details = list.querySelectorAll(".details").length;
    const room = 790 - 21 * (list.rows.length - details) - 12 * details;
    drawMap(map, view.plan, [route], route, sites, { height: room < 230 ? 440 : Math.min(room, 440) });
  }
}

for (const control of document.querySelectorAll("#tile-switch input")) {
  control.onchange = () => {
    byId("tile-address").hidden = !wantsTiles();
    showRoute(view.route);
  };
}
redrawOnPrinting(() => showPlan(view.plan));
drawConvergence();
document.body.dataset.drawn = "yes";
