// The plan as a whole: its figures, costs, sites, front and convergence.

function fillFigures(plan) {
  const named = new Set(plan.objectives.map(([name]) => name));
  const amount = (value, unit) => (data.secondsPerUnit && unit === data.units.time && value >= 0
    ? [duration(value)] : [number(value), " ", element("small", "", unit)]);
  const card = (style) => ([name, value, unit]) => element("div", `figure ${style}`,
    element("small", "", name.replaceAll("_", " ")), element("b", "", ...amount(value, unit)));
  byId("figures").replaceChildren(
    ...plan.objectives.map(card("objective")),
    ...plan.totals.filter(([name, value]) => !named.has(name) && Math.abs(value) > 1e-6).map(card("")));
}

function drawCosts(plan) {
  byId("costs-section").hidden = !plan.costs.length;
  if (!plan.costs.length) return;
  const costs = [...plan.costs].sort((first, second) => first[1] - second[1]);
  const amounts = costs.map(([, cost]) => cost);
  const trace = {
    type: "bar",
    orientation: "h",
    x: amounts,
    y: costs.map(([name]) => `${plain(name.replaceAll("_", " "))} `),
    text: amounts.map((cost) => number(cost)),
    textposition: "auto",
    hoverinfo: "skip",
    marker: { color: ACCENT },
  };
  draw(byId("costs"), [trace], {
    height: 60 + 28 * costs.length,
    xaxis: axis(data.units.cost ?? "", { fixedrange: true }),
    yaxis: axis("", { type: "category", fixedrange: true }),
  });
}

function fillSites(plan) {
  const sites = data.sites.map((site) => ({ ...site, routes: new Set(), charged: 0 }));
  for (const route of plan.routes) {
    for (const stop of route.stops) {
      sites[stop.site].routes.add(route);
      sites[stop.site].charged += stop.charged ?? 0;
    }
    sites[route.stops.at(-1).site].charged += route.night ?? 0;
  }
  const listed = sites.filter((site) => ["depot", "station"].includes(site.kind))
    .sort((first, second) => second.routes.size - first.routes.size);
  const charged = listed.some((site) => site.charged);
  fillTable(byId("sites"), {
    headers: ["site", "kind", "state", "routes", charged ? headed("charged", data.units.energy) : ""],
    numeric: [false, false, false, true, true],
    rows: listed.filter((site) => site.routes.size || !printing).map((site) => [
      site.id, site.kind, site.routes.size ? "open" : "not used",
      number(site.routes.size || null), number(site.charged || null)]),
  });
  byId("unserved-section").hidden = !plan.unserved.length;
  fillTable(byId("unserved"), { headers: ["id", "why"], numeric: [], rows: plan.unserved });
}

const objectiveTitles = () => data.plans[0].objectives.map(([name, , unit]) => headed(name, unit));

// A third objective is shown as colour.
function drawFront(shown, choose) {
  const titles = objectiveTitles();
  const values = (level) => data.plans.map((plan) => plan.objectives[level][1]);
  const third = titles.length > 2 && {
    color: values(2), colorscale: "Viridis", colorbar: { title: { text: plain(titles[2]) }, thickness: 12 },
  };
  const trace = {
    x: values(0),
    y: values(1),
    mode: third ? "markers" : "lines+markers",
    line: { color: "#c5d3e0", shape: "hv" },
    hoverinfo: "text",
    hovertext: data.plans.map((plan) =>
      plan.objectives.map(([name, value, unit]) => plain(`${name} ${number(value)} ${unit}`)).join("<br>")),
    marker: {
      color: ACCENT,
      opacity: 1,
      symbol: data.plans.map((_, index) => (index === data.chosen ? "star" : "circle")),
      size: data.plans.map((plan, index) => (plan === shown || index === data.chosen ? 17 : 10)),
      line: { color: PALETTE[1], width: data.plans.map((plan) => (plan === shown ? 3 : 0)) },
      ...third,
    },
  };
  const layout = { height: 300, xaxis: axis(titles[0]), yaxis: axis(titles[1]) };
  draw(byId("front"), [trace], layout, ({ pointIndex }) => choose(data.plans[pointIndex]));
}

// The last objective is drawn; ranked ones before it show on hovering.
function drawConvergence() {
  const titles = objectiveTitles();
  byId("convergence-section").hidden = !data.history.length || !titles.length;
  if (byId("convergence-section").hidden) return;
  const level = data.isFront ? 0 : titles.length - 1;
  const values = data.history.map((entry) => entry[level + 1]);
  const trace = {
    x: data.history.map(([seconds]) => seconds),
    y: values,
    mode: data.isFront ? "markers" : "lines+markers",
    line: { color: ACCENT, shape: "hv" },
    marker: { size: 5, color: ACCENT },
    hoverinfo: "text",
    hovertext: data.history.map(([, ...entry]) =>
      entry.map((value, index) => plain(`${titles[index]}: ${number(value)}`)).join("<br>")),
  };
  draw(byId("convergence"), [trace], {
    height: 260,
    xaxis: axis("seconds", { rangemode: "tozero" }),
    yaxis: axis(titles[level]),
    shapes: data.bound != null && titles.length === 1 ? [limitLine(data.bound, "bound")] : [],
  });
}
