// Draws the three plots, in pixels, so that their text has one size on every screen.

const MARGIN = { left: 34, right: 14, top: 8, bottom: 34 };
const BAND_STDS = 2;
const SLIPPERY_BELOW = 0.4; // between packed snow and wet asphalt
const WHEELBASES_PER_CELL = 1.5;
const LEAST_VIEW_WHEELBASES = 8;

function add(svg, kind, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, kind);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  svg.append(element);
}

// A point with a null in it breaks the line.
function trace(svg, classes, points, toPixels) {
  let outline = "";
  let pen = "M";
  for (const point of points) {
    const missing = point.includes(null);
    if (!missing) outline += pen + toPixels(point).map((value) => value.toFixed(1));
    pen = missing ? "M" : "L";
  }
  add(svg, "path", { class: classes, d: outline });
}

// Each row is an x, a lower and an upper y.
function band(svg, classes, rows, toPixels) {
  const whole = rows.filter((row) => !row.includes(null));
  const lower = whole.map(([x, low]) => [x, low]);
  const upper = whole.map(([x, , high]) => [x, high]);
  trace(svg, `area ${classes}`, [...lower, ...upper.reverse()], toPixels);
}

// The largest of 1, 2 and 5 times a power of ten that is at most this.
function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((factor) => factor * power <= most * 1.0001);
}

// Draws axes for friction, and returns the function from data to pixels.
function axes(svg, from, to, highest, label) {
  const top = Math.min(Math.max(Math.ceil(highest * 2) / 2, 1.5), 3);
  const width = svg.clientWidth - MARGIN.left - MARGIN.right;
  const height = svg.clientHeight - MARGIN.top - MARGIN.bottom;
  const toPixels = ([x, y]) => [
    MARGIN.left + (width * (Math.max(x, from) - from)) / (to - from),
    MARGIN.top + height * (1 - Math.min(Math.max(y, 0), top) / top),
  ];
  for (let y = 0; y <= top; y += 0.5) {
    const [left, level] = toPixels([from, y]);
    trace(svg, "rule", [[from, y], [to, y]], toPixels);
    add(svg, "text", { x: left - 6, y: level + 4, "text-anchor": "end" }, y.toFixed(1));
  }
  const step = roundStep((to - from) / 4);
  for (let x = Math.ceil(from / step) * step; x <= to; x += step) {
    const [across, bottom] = toPixels([x, 0]);
    trace(svg, x === 0 ? "scale" : "rule", [[x, 0], [x, top]], toPixels);
    add(svg, "text", { x: across, y: bottom + 15, "text-anchor": "middle" }, +x.toFixed(2));
  }
  const middle = MARGIN.left + width / 2;
  add(svg, "text", { x: middle, y: svg.clientHeight - 4, "text-anchor": "middle" }, label);
  return toPixels;
}

export function drawCurve(svg, friction) {
  const slips = friction.slip_deg;
  const highest = Math.max(...friction.mean.flat());
  const toPixels = axes(svg, 0, slips.at(-1), highest, "slip angle, degrees");
  ["front", "rear"].forEach((axle, k) => {
    const mean = friction.mean[k];
    const spread = friction.std[k].map((std) => BAND_STDS * std);
    const rows = slips.map((slip, i) => [slip, mean[i] - spread[i], mean[i] + spread[i]]);
    band(svg, axle, rows, toPixels);
    trace(svg, `line ${axle}`, slips.map((slip, i) => [slip, mean[i]]), toPixels);
  });
}

export function drawAlong(svg, road) {
  const highest = Math.max(0, ...road.felt.map((row) => row[1]));
  const toPixels = axes(svg, -road.reach_m, road.reach_m, highest, "metres ahead of the car");
  band(svg, "felt", road.felt, toPixels);
  trace(svg, "line remembered", road.remembered, toPixels);
}

// A band of centimetres would be thinner than its line.
export function bandWidening(road) {
  return [20, 5].find((factor) => factor * road.band_m < road.cell_m) ?? 1;
}

let viewAhead_m = 0; // eased, so that the picture does not breathe with each plan

// The car points up. Points are metres ahead of it and to its left.
export function drawAbove(svg, road) {
  const wheelbase_m = road.cell_m / WHEELBASES_PER_CELL;
  const predicted_m = Math.hypot(...road.prediction.at(-1));
  const wanted_m = Math.max(1.25 * predicted_m, LEAST_VIEW_WHEELBASES * wheelbase_m);
  viewAhead_m = Math.max(viewAhead_m + 0.1 * (wanted_m - viewAhead_m), predicted_m, wheelbase_m);
  viewAhead_m = Math.min(Math.max(viewAhead_m, wanted_m / 1.5), wanted_m * 3);
  const centre = [svg.clientWidth / 2, 0.75 * svg.clientHeight];
  const scale = centre[1] / viewAhead_m;
  const toPixels = ([ahead, left]) => [centre[0] - scale * left, centre[1] - scale * ahead];

  // The cells keep to the map's axes.
  const corners = [0, 1, 2, 3].map((k) => {
    const angle = Math.PI * (0.25 + k / 2) - road.yaw_rad;
    return [Math.cos(angle), Math.sin(angle)].map((share) => share * road.cell_m * Math.SQRT1_2);
  });
  for (const [name, slippery] of [["slippery", true], ["firm", false]]) {
    const cells = road.cells.filter((_, k) => road.cell_friction[k] < SLIPPERY_BELOW === slippery);
    const outlines = cells.flatMap(([x, y]) => [...corners.map((c) => [x + c[0], y + c[1]]), [null]]);
    trace(svg, `area ${name}`, outlines, toPixels);
  }
  trace(svg, "line path", road.path, toPixels);
  trace(svg, "line trail", road.trail, toPixels);
  const widening = bandWidening(road);
  const widened = (side) =>
    road.prediction.map((point, k) => point.map((m, i) => m + side * widening * road.spread[k][i]));
  trace(svg, "area prediction", [...widened(1), ...widened(-1).reverse()], toPixels);
  trace(svg, "line prediction", road.prediction, toPixels);
  const arrow = [[1, 0], [-0.3, 0.33], [-0.1, 0], [-0.3, -0.33]];
  trace(svg, "car", arrow.map((point) => point.map((share) => share * wheelbase_m)), toPixels);

  const bar_m = roundStep(100 / scale);
  const bottom = svg.clientHeight - 8;
  add(svg, "path", { class: "scale", d: `M8,${bottom}h${bar_m * scale}` });
  add(svg, "text", { x: 8, y: bottom - 6 }, `${+bar_m.toFixed(2)} m`);
}
