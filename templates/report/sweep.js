// A chart for each objective: a dot for each run, and a line through each setting's mean over seeds.

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) groups.set(key(item), [...(groups.get(key(item)) ?? []), item]);
  return [...groups];
}

function sweepTraces(level) {
  const across = (x) => (data.numeric ? x : plain(x));
  return groupBy(data.points, (point) => point.line).flatMap(([name, points], index) => {
    const solved = (some) => some.filter((point) => point.values.length);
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

const targets = data.objectives.map((title) => {
  const target = element("div", "chart");
  byId("charts").append(element("section", "", element("h2", "", title), target));
  return target;
});
targets.forEach((target, level) => draw(target, sweepTraces(level), {
  height: 380,
  showlegend: data.points.some((point) => point.line),
  xaxis: axis(data.across, { type: data.numeric ? "linear" : "category" }),
  yaxis: axis(data.objectives[level]),
}));
document.body.dataset.drawn = "yes";
