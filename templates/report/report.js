// What is shown (a plan, one of its periods, one of that period's routes) and how it changes.

function showPlan(plan) {
  plan.routes.forEach((route, index) => { route.index = index; });
  byId("front-section").hidden = !data.isFront;
  if (data.isFront) drawFront(plan, showPlan);
  fillFigures(plan);
  fillSites(plan);
  drawCosts(plan);
  showPeriod(plan, plan.routes[0]?.period ?? 1);
}

function showPeriod(plan, period) {
  const routesIn = (each) => plan.routes.filter((route) => route.period === each && route.stops.length);
  const buttons = Array.from({ length: data.periods }, (_, index) => {
    const count = routesIn(index + 1).length;
    const label = `Period ${index + 1}: ${count || "no"} route${count === 1 ? "" : "s"}`;
    const button = element("button", index + 1 === period ? "selected" : "", label);
    button.onclick = () => showPeriod(plan, index + 1);
    return button;
  });
  byId("periods").hidden = data.periods === 1;
  byId("periods").replaceChildren(...buttons);
  const routes = routesIn(period);
  const charges = (route) => route.stops.some((stop) => stop.charged);
  showRoute(plan, routes, routes.find(charges) ?? routes[0]);
}

function showRoute(plan, routes, followed) {
  const follow = (route) => showRoute(plan, routes, route);
  byId("route-section").hidden = !followed;
  fillRoutes(routes, followed, follow);
  drawMap(plan, routes, followed, follow);
  drawTimeline(routes, followed, follow);
  if (!followed) return;
  byId("route-title").textContent = `Route ${followed.index + 1}, ${followed.fleet}`;
  drawLevels(followed);
  fillStops(followed);
}

function fillRoutes(routes, followed, follow) {
  const label = (route) => {
    const swatch = element("span", "swatch");
    swatch.style.background = colour(route.index);
    return element("span", "", swatch, String(route.index + 1));
  };
  const measured = (field, kind) =>
    [headed(field, data.units[kind]), (route) => number(route[field] || null, 1), true];
  const lines = fillTable("routes", [
    ["route", label],
    ["fleet", (route) => route.fleet],
    ["stops", (route) => number(route.stops.filter((stop) => stop.kind !== "depot").length), true],
    measured("distance", "distance"),
    measured("duration", "time"),
    measured("energy", "energy"),
  ], routes);
  lines.forEach((line, index) => {
    line.classList.toggle("selected", routes[index] === followed);
    line.onclick = () => follow(routes[index]);
  });
}

showPlan(data.plans[data.chosen]);
drawConvergence();
document.body.dataset.drawn = "yes";
