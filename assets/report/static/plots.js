// The explorer's two kinds of chart. Plotly alone takes about a second to start, and the page must open at once.
"use strict";

const MARGIN = { left: 52, right: 12, top: 10, bottom: 42 };
const TICK_GAP = { x: 70, y: 45 };
const HOVER_REACH = 40;

function shape(parent, tag, attributes, text = "") {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// At most about `count` round numbers between the two ends.
function roundTicks([low, high], count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= count * 1.3);
  const [first, last] = [Math.ceil(low / step), Math.floor(high / step)];
  return Array.from({ length: last - first + 1 }, (_, n) => Number(((first + n) * step).toPrecision(12))).map((value) => [value, String(value)]);
}

function rangeOf(values, padding) {
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const room = padding * (high - low) || 1;
  return [low - room, high + room];
}

// Fills `host` with empty axes. Each axis has a `range` and a `label`, and may have `ticks(range, count)`.
function drawAxes(host, across, up) {
  const { clientWidth: width, clientHeight: height } = host;
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const scale = ([low, high], start, end) => (value) => start + ((value - low) / (high - low)) * (end - start);
  const [x, y] = [scale(across.range, left, right), scale(up.range, bottom, top)];
  host.replaceChildren();
  const svg = shape(host, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": up.label });
  for (const [value, text] of (up.ticks ?? roundTicks)(up.range, (bottom - top) / TICK_GAP.y)) {
    shape(svg, "path", { class: "grid", d: `M${left} ${y(value)}H${right}` });
    shape(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, text);
  }
  for (const [value, text] of (across.ticks ?? roundTicks)(across.range, Math.max((right - left) / TICK_GAP.x, 2))) {
    shape(svg, "path", { class: "axis", d: `M${x(value)} ${bottom}v5` });
    shape(svg, "text", { x: x(value), y: bottom + 18 }, text);
  }
  shape(svg, "path", { class: "axis", d: `M${left} ${bottom}H${right}` });
  shape(svg, "text", { x: (left + right) / 2, y: height - 4 }, across.label);
  shape(svg, "text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, up.label);
  return { svg, x, y, left, right, top, bottom };
}

// Adds what every chart has. `textAt(x, y)` says what lies under the pointer, if anything.
function finish(host, { svg, left, right, top, bottom }, textAt) {
  if (IS_SIMULATED) shape(svg, "text", { class: "simulated-mark", x: (left + right) / 2, y: (top + bottom) / 2 }, "SIMULATED");
  const tip = host.appendChild(Object.assign(element("div", "", "tip"), { hidden: true }));
  host.onpointermove = host.onpointerdown = (event) => {
    const [x, y] = pointerIn(host, event);
    tip.textContent = textAt(x, y) ?? "";
    tip.hidden = !tip.textContent;
    tip.style.cssText = `left:${Math.max(Math.min(x + 12, right - tip.offsetWidth), 0)}px;top:${y - 36}px`;
  };
  host.onpointerleave = (event) => (tip.hidden ||= event.pointerType === "mouse");
}

function pointerIn(host, event) {
  const box = host.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

// A line does not bridge a point without a value.
function runsOf(points) {
  const runs = [[]];
  for (const point of points) {
    if (point.y === null) runs.push([]);
    else runs.at(-1).push(point);
  }
  return runs.filter((run) => run.length);
}

// A series has a name, a colour and points {x, y, error}. It may have a dash, a width, a radius for markers, `isBand`
// to fill its errors, and `isOptional` to start hidden. Series with one name share an entry in the legend.
function drawLines(figure, allSeries, xLabel, yLabel) {
  const [host, toggled] = [figure.querySelector(".live"), (figure.toggledSeries ??= new Set())];
  figure.redraw = () => drawLines(figure, allSeries, xLabel, yLabel);
  const filled = allSeries.filter(({ points }) => runsOf(points).length);
  const shown = filled.filter(({ name, isOptional = false }) => isOptional === toggled.has(slugOf(name)));
  const entries = filled.filter((series) => series === filled.find(({ name }) => name === series.name));
  figure.querySelector(".legend").replaceChildren(
    ...entries.map((series) =>
      legendEntry(series, shown.includes(series), () => {
        if (!toggled.delete(slugOf(series.name))) toggled.add(slugOf(series.name));
        figure.redraw();
        figure.dispatchEvent(new Event("legend"));
        figure.querySelector(".legend").children[entries.indexOf(series)].focus();
      }),
    ),
  );
  const points = shown.flatMap(({ name, points }) => runsOf(points).flat().map((point) => ({ ...point, name })));
  const heights = points.flatMap(({ y, error }) => [y - (error ?? 0), y + (error ?? 0)]);
  const axes = drawAxes(host, { range: rangeOf(points.map(({ x }) => x), 0.03), label: xLabel }, { range: rangeOf(heights, 0.06), label: yLabel });
  for (const series of shown.toReversed()) drawSeries(series, axes);
  finish(host, axes, (x, y) => {
    const distances = points.map((point) => Math.hypot(axes.x(point.x) - x, axes.y(point.y) - y));
    const near = points[distances.indexOf(Math.min(HOVER_REACH, ...distances))];
    return near && `${near.name} at ${near.x}: ${near.y.toFixed(2)}${near.error ? ` ± ${near.error.toFixed(2)}` : ""}`;
  });
}

function drawSeries({ name, colour, points, dash, width = 1.5, radius, isBand }, { svg, x, y }) {
  const group = shape(svg, "g", { "data-series": name, stroke: colour, fill: colour });
  const path = (run, side = 0) => run.map((point) => `${x(point.x)} ${y(point.y + side * (point.error ?? 0))}`).join("L");
  for (const run of runsOf(points.map((point) => (point.error ? point : { y: null })))) {
    const bars = run.map((point) => `M${path([point], 1)}m-3 0h6m-3 0L${path([point], -1)}m-3 0h6`).join("");
    if (isBand && run.length > 1) shape(group, "path", { class: "band", d: `M${path(run, 1)}L${path(run.toReversed(), -1)}Z` });
    else shape(group, "path", { d: bars, fill: "none", opacity: 0.55 });
  }
  for (const run of runsOf(points)) {
    shape(group, "path", { d: `M${path(run)}`, fill: "none", "stroke-width": width, "stroke-dasharray": dash });
    for (const point of radius ? run : []) shape(group, "circle", { cx: x(point.x), cy: y(point.y), r: radius, stroke: "none" });
  }
}

function legendEntry({ name, colour, points, dash, width = 1.5, radius, isBand }, isShown, toggle) {
  const button = element("button");
  const sample = shape(button, "svg", { viewBox: "0 0 26 12", stroke: colour, fill: colour });
  if (isBand) shape(sample, "path", { class: "band", d: "M0 0h26v12H0Z" });
  if (points.length > 1) shape(sample, "path", { d: "M0 6h26", "stroke-width": width, "stroke-dasharray": dash });
  if (radius) shape(sample, "circle", { cx: 13, cy: 6, r: radius, stroke: "none" });
  button.append(name);
  button.setAttribute("aria-pressed", isShown);
  button.addEventListener("click", toggle);
  return button;
}

// `stops` are [value, "#rrggbb"] in rising order. A value beyond them gets the end's colour.
function colourScale(stops) {
  const channels = stops.map(([, hex]) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return (value) => {
    const below = Math.min(Math.max(stops.findLastIndex(([level]) => level <= value), 0), stops.length - 2);
    const share = Math.min(Math.max((value - stops[below][0]) / (stops[below + 1][0] - stops[below][0]), 0), 1);
    return channels[below].map((channel, n) => channel + share * (channels[below + 1][n] - channel));
  };
}

// First days of months or years, for a range in milliseconds.
function dateTicks([first, last], count) {
  const [start, end] = [first, last].map((time) => new Date(time)).map((day) => 12 * day.getUTCFullYear() + day.getUTCMonth());
  const step = [1, 2, 3, 6, 12, 24, 60].find((months) => (end - start) / months <= count * 1.2) ?? 120;
  const months = Array.from({ length: end - start }, (_, n) => start + n + 1).filter((month) => month % step === 0);
  return months.map((month) => Date.UTC(Math.floor(month / 12), month % 12)).map((time) => [time, isoDay(time).slice(0, step < 12 ? 7 : 4)]);
}

// A column of pixels shows the day that `dayIn(from, to)` picks among those that it covers, or nothing for -1.
function drawHeat(figure, { range, rows, rowLabel, stops, marked, dayIn, valueOf, textOf, onPick }) {
  const host = figure.querySelector(".live");
  const up = { range: [0, rows.length], label: rowLabel, ticks: () => rows.map((name, row) => [row + 0.5, name]) };
  const axes = drawAxes(host, { range, label: "", ticks: dateTicks }, up);
  const { svg, left, right, top, bottom } = axes;
  const width = Math.max(right - left, 1);
  const timeAt = (column) => range[0] + (column / width) * (range[1] - range[0]);
  const days = Array.from({ length: width }, (_, column) => dayIn(timeAt(column), timeAt(column + 1)));
  const [image, colourOf] = [new ImageData(width, rows.length), colourScale(stops)];
  days.forEach((day, column) =>
    rows.forEach((_, row) => {
      const value = day < 0 ? null : valueOf(row, day);
      if (value !== null) image.data.set([...colourOf(value), 255], 4 * ((rows.length - 1 - row) * width + column));
    }),
  );
  const canvas = Object.assign(element("canvas"), { width, height: rows.length });
  canvas.getContext("2d").putImageData(image, 0, 0);
  canvas.style.cssText = `left:${left}px;top:${top}px;width:${width}px;height:${bottom - top}px`;
  host.prepend(canvas);
  shape(svg, "path", { class: "day-mark", d: `M${axes.x(marked)} ${top}l-5 -9h10ZV${bottom}` });
  const dayAt = (x) => days[Math.floor(x - left)] ?? -1;
  finish(host, axes, (x, y) => {
    const row = Math.floor((rows.length * (bottom - y)) / (bottom - top));
    return dayAt(x) >= 0 && row in rows ? textOf(row, dayAt(x)) : null;
  });
  host.onclick = (event) => {
    const day = dayAt(pointerIn(host, event)[0]);
    if (day >= 0) onPick(day);
  };
  const [low, high] = [stops[0][0], stops.at(-1)[0]];
  const key = element("span", "", "colour-key");
  key.style.background = `linear-gradient(to right, ${stops.map(([value, hex]) => `${hex} ${(100 * (value - low)) / (high - low)}%`)})`;
  figure.querySelector(".legend").replaceChildren(`${low} or less`.replace("-", "−"), key, `${high} or more`);
}

// The smiles, which do not depend on the day chosen.
for (const figure of document.querySelectorAll(".smiles")) {
  const { across, label, points } = JSON.parse(figure.querySelector("script").textContent);
  const series = [...new Set(points.map((point) => point.days_to_expiry))].map((days, place) => ({
    name: `${days} day${days === 1 ? "" : "s"}`,
    colour: ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"][place],
    width: 2,
    points: points.filter((point) => point.days_to_expiry === days).map((point) => ({ x: point[across], y: point.implied_volatility })),
  }));
  const drawSmiles = () => drawLines(figure, series, label, "Implied volatility, percent");
  drawSmiles();
  addEventListener("resize", drawSmiles);
  offerCsv(figure, () => points);
}
