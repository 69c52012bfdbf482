// A dot for each run, and a line through each setting's mean over seeds. There is a chart for each
// objective, and its title is a list that offers every other figure.

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) groups.set(key(item), [...(groups.get(key(item)) ?? []), item]);
  return [...groups];
}

function sweepTraces(level) {
  const across = (x) => (data.numeric ? x : plain(x));
  return groupBy(data.points, (point) => point.line).flatMap(([name, points], index) => {
    const solved = (some) => some.filter((point) => point.values[level] != null);
    const mean = (some) => (some.length ? sum(some.map((point) => point.values[level])) / some.length : null);
    const settings = groupBy(points, (point) => point.x);
    if (data.numeric) settings.sort(([first], [second]) => first - second);
    const line = {
      name: plain(name),
      x: settings.map(([x]) => across(x)),
      y: settings.map(([, runs]) => mean(solved(runs))),
      mode: "lines",
      line: { color: colour(index) },
      hoverinfo: "skip",
    };
    const dots = {
      x: solved(points).map((point) => across(point.x)),
      y: solved(points).map((point) => point.values[level]),
      hovertext: solved(points).map((point) => `${plain(point.label)}<br>${number(point.values[level])}`),
      hoverinfo: "text",
      mode: "markers",
      marker: { color: colour(index), size: 8 },
      showlegend: false,
    };
    return [line, dots];
  });
}

function drawFigure(target, level) {
  draw(target, sweepTraces(level), {
    height: 380,
    showlegend: data.points.some((point) => point.line),
    xaxis: axis(data.across, { type: data.numeric ? "linear" : "category" }),
    yaxis: axis(data.figures[level]),
  });
}

const charts = data.figures.slice(0, data.charts).map((_, level) => {
  const target = element("div", "chart");
  const choice = element("select", "", ...data.figures.map((title) => element("option", "", title)));
  choice.selectedIndex = level;
  choice.ariaLabel = "Figure to chart";
  choice.onchange = () => drawFigure(target, choice.selectedIndex);
  const hint = element("small", "screen-only", "Choose any total or report line.");
  byId("charts").append(element("section", "", element("h2", "", choice, hint), target));
  return choice;
});
redrawOnPrinting(() => charts.forEach((choice) => choice.onchange()));
document.body.dataset.drawn = "yes";
