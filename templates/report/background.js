// What lies under the routes: the streets of the spec's own map and, if the reader asks, online tiles.

const STREET_WIDTHS = [2.6, 1.6, 0.8];
const MOST_TILES = 48;

// One trace holds many lines, parted by gaps.
const joined = (lines) => ({
  x: lines.flatMap((line) => [...line.map(([x]) => x), null]),
  y: lines.flatMap((line) => [...line.map(([, y]) => y), null]),
  mode: "lines",
  hoverinfo: "skip",
  showlegend: false,
});

function streetLines([[west, east], [south, north]]) {
  const [across, up] = [east - west, north - south];
  const near = ([x, y]) => x > west - 2 * across && x < east + 2 * across && y > south - up && y < north + up;
  return data.streets.map((lines, rank) => ({
    ...joined(printing ? lines.filter((line) => line.some(near)) : lines),
    line: { color: "#d5dae1", width: STREET_WIDTHS[rank] },
  })).reverse();
}

// The tiles of the Web Mercator grid that cover these ranges of longitude and latitude.
function tileImages([west, east], [south, north], pixels, address) {
  const fitting = Math.log2((360 * pixels) / (256 * (east - west)));
  const zoom = Math.min(Math.max(Math.round(fitting), 0), 19);
  const count = 2 ** zoom;
  const inside = (index) => Math.min(Math.max(Math.floor(index), 0), count - 1);
  const column = (lon) => inside(((lon + 180) / 360) * count);
  const radians = (lat) => (Math.min(Math.max(lat, -85), 85) * Math.PI) / 180;
  const row = (lat) => inside(((1 - Math.asinh(Math.tan(radians(lat))) / Math.PI) / 2) * count);
  const latitude = (y) => (Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / count))) * 180) / Math.PI;
  const images = [];
  for (let x = column(west); x <= column(east); x += 1) {
    for (let y = row(north); y <= row(south) && images.length < MOST_TILES; y += 1) {
      images.push({
        source: address.replace("{z}", zoom).replace("{x}", x).replace("{y}", y),
        xref: "x", x: (x / count) * 360 - 180, sizex: 360 / count,
        yref: "y", y: latitude(y), sizey: latitude(y) - latitude(y + 1),
        sizing: "stretch", layer: "below", opacity: 0.6,
      });
    }
  }
  return images;
}

const wantsTiles = () => byId("tiles")?.checked ?? false;

function layTiles(target) {
  const { xaxis, yaxis } = target.layout;
  const address = wantsTiles() && byId("tile-address").value;
  const images = address ? tileImages(xaxis.range, yaxis.range, target.clientWidth, address) : [];
  const sources = (some) => some.map(({ source }) => source).join();
  if (sources(images) !== sources(target.layout.images ?? [])) Plotly.relayout(target, { images });
}
