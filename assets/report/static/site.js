// Draws the charts, offers their data, fits the tables and works the tabs.
"use strict";

const DAY_MS = 86400000;
const LONGEST_SHORT_CELL = 14;
const IS_SIMULATED = document.body.classList.contains("simulated");
const AXIS = {
  automargin: true,
  gridcolor: "#ECEEF1",
  zerolinecolor: "#8A9099",
  linecolor: "#8A9099",
  exponentformat: "B",
  minexponent: 6,
  title: { standoff: 10, font: { size: 12 } },
};
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3B424C" },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    xaxis: { ...AXIS, showline: true, showgrid: false, zeroline: false, ticks: "outside" },
    yaxis: AXIS,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
  },
};
// Inside the picture, so that a saved copy carries it too.
const SIMULATED_LABEL = {
  text: "SIMULATED",
  xref: "paper",
  yref: "paper",
  x: 0.5,
  y: 0.5,
  showarrow: false,
  font: { size: 36, color: "rgba(150, 90, 0, 0.2)" },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// What a spreadsheet would run. export.py has the same rule.
const FORMULA = /^\s*(?:[=@]|[+-].*[(|!]|[+-][A-Za-z])/s;

function isoDay(milliseconds) {
  return new Date(milliseconds).toISOString().slice(0, 10);
}

function daysFrom(steps) {
  let day = 0;
  return steps.map((step) => isoDay((day += step) * DAY_MS));
}

function figureOf(plot) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  return { data: data.map(({ day_steps: steps, ...trace }) => (steps ? { ...trace, x: daysFrom(steps) } : trace)), layout };
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = FORMULA.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const slugOf = (text) => text.toLowerCase().match(/[\p{L}\d]+/gu)?.join("-") ?? "";

// The page, the paper's figure, the tabs that lead to the chart, and its caption.
function nameOf(figure) {
  const parts = [figure.querySelector("figcaption")?.textContent];
  for (let view = figure.closest(".view"); view; view = view.parentElement.closest(".view")) {
    const [choices, ...views] = view.parentElement.children;
    parts.unshift(choices.children[views.indexOf(view)].textContent);
  }
  const place = figure.closest("article")?.querySelector("h3 span") ?? (parts.at(-1) ? null : figure.closest("section")?.querySelector("h2"));
  parts.unshift(document.querySelector(".menu [aria-current]")?.textContent, place?.textContent);
  return slugOf([...new Set(parts)].join(" ")).slice(0, 100);
}

function fileNameOf(figure) {
  const namesakes = [...document.querySelectorAll("figure.chart")].filter((other) => nameOf(other) === nameOf(figure));
  return `${nameOf(figure)}${namesakes.length > 1 ? `-${namesakes.indexOf(figure) + 1}` : ""}.csv`;
}

// `rowsOf` gives objects that all have the same keys.
function offerCsv(figure, rowsOf) {
  const button = Object.assign(element("button", "CSV", "csv"), { type: "button" });
  button.title = "Save this chart's data";
  button.addEventListener("click", () => {
    const rows = rowsOf().map((row) => ({ ...row, is_simulated: IS_SIMULATED }));
    const lines = [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map((cells) => `${cells.map(csvCell).join(",")}\n`);
    const link = document.createElement("a");
    link.download = fileNameOf(figure);
    link.href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
    link.click();
  });
  figure.prepend(button);
}

function pointsOf(plot) {
  const { data, layout } = figureOf(plot);
  // charts.py escapes labels for Plotly.
  const plain = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const [across, up] = [layout.xaxis, layout.yaxis].map((axis) => plain(axis?.title?.text ?? ""));
  const x = layout.xaxis?.type === "date" ? "date" : across || "category";
  const y = up && up !== x ? up : "value";
  const bands = data.filter((trace) => trace.fill === "toself");
  // Traces without a hover only repeat or decorate the others' points.
  return data
    .filter((trace) => trace.hoverinfo !== "skip")
    .flatMap((trace) => {
      // A band's outline runs out along its top and back along its bottom.
      const band = bands.find(({ legendgroup }) => legendgroup === trace.legendgroup);
      const ends = new Map(band?.x.slice(0, band.x.length / 2).map((at, n) => [at, { band_low: band.y.at(-1 - n), band_high: band.y[n] }]));
      const noEnds = bands.length ? { band_low: null, band_high: null } : {};
      return trace.y.map((value, n) => ({ series: plain(trace.name ?? ""), [x]: trace.x[n], [y]: value, ...(ends.get(trace.x[n]) ?? noEnds) }));
    })
    .filter((point) => point[y] !== null);
}

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// A table that is too wide becomes a card for each row on a phone. Elsewhere it scrolls, and its row names stay.
function fitTables(within = document) {
  const boxes = [...within.querySelectorAll(".scroll")].filter((box) => box.checkVisibility?.() ?? box.offsetParent);
  const isPhone = matchMedia("(max-width: 40rem)").matches;
  for (const box of boxes) box.classList.remove("cards", "wide");
  for (const box of boxes.filter((box) => box.scrollWidth > box.clientWidth + 1)) {
    box.classList.add(isPhone ? "cards" : "wide");
    if (isPhone && !box.querySelector(".card-only")) prepareCards(box);
  }
}

// Each cell gets its column's name. A row of standard errors, or of our numbers under a paper's, joins the one above.
function prepareCards(box) {
  const names = [...box.querySelectorAll("th")].map((head) => head.textContent.trim());
  const hasVersions = names[1] === "";
  let card;
  for (const row of box.querySelectorAll("tbody tr")) {
    const joins = card && row.matches(hasVersions ? ".paired" : ".under");
    if (joins) row.classList.add("joined");
    else card = row;
    const version = hasVersions ? `${row.cells[1].textContent} ` : "";
    if (hasVersions) row.cells[1].classList.add("joined");
    for (const cell of [...row.cells].slice(hasVersions ? 2 : 1).filter((cell) => cell.textContent)) {
      const [target, text] = [card.cells[cell.cellIndex], cell.textContent];
      if (joins) target.append(element("span", version + text, `card-only line ${cell.className}`));
      else target.prepend(element("span", version, "card-only"));
      if (text.length > LONGEST_SHORT_CELL) target.classList.add("double");
      if (!target.querySelector(".label")) target.prepend(element("span", names[cell.cellIndex], "card-only line label"));
    }
  }
}

function warnIfOld() {
  const today = new Date().toLocaleDateString("sv", { timeZone: "America/New_York" });
  if (!(today > document.body.dataset.freshUntil)) return;
  const text = `This page is old: the market has traded since, on ${document.body.dataset.freshUntil}. Run vixhouse fetch, build and report.`;
  document.body.prepend(Object.assign(element("p", text, "banner"), { role: "alert" }));
}

// One chart at a time, so that the page answers while the rest are drawn.
function drawNext() {
  const plot = [...document.querySelectorAll(".plot:not(.js-plotly-plot)")].find((p) => p.offsetParent);
  document.body.dataset.charts = plot ? "drawing" : "drawn";
  if (!plot) return;
  const { data, layout } = figureOf(plot);
  layout.template = TEMPLATE;
  layout.annotations = IS_SIMULATED ? [SIMULATED_LABEL] : [];
  // On a touch screen a drag must scroll the page; the toolbar still offers the zoom.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  Plotly.newPlot(plot, data, layout, CONFIG).then(() => setTimeout(drawNext));
}

function choose(tabs, chosen) {
  tabs.querySelectorAll(":scope > .choices > button").forEach((button, index) => {
    button.setAttribute("aria-pressed", index === chosen);
  });
  tabs.querySelectorAll(":scope > .view").forEach((view, index) => {
    view.hidden = index !== chosen;
  });
  tabs.querySelectorAll(".js-plotly-plot").forEach((plot) => plot.offsetParent && Plotly.Plots.resize(plot));
  fitTables(tabs);
  drawNext();
}

for (const tabs of document.querySelectorAll(".tabs")) {
  tabs.querySelectorAll(":scope > .choices > button").forEach((button, index) => {
    button.addEventListener("click", () => choose(tabs, index));
  });
}
for (const plot of document.querySelectorAll(".plot")) offerCsv(plot.closest("figure"), () => pointsOf(plot));
for (const fold of document.querySelectorAll("details")) fold.addEventListener("toggle", () => fitTables(fold));
// A phone's address bar changes the height at each scroll.
let fittedWidth = innerWidth;
addEventListener("resize", () => {
  if (fittedWidth !== innerWidth) fitTables();
  fittedWidth = innerWidth;
});
warnIfOld();
fitTables();
drawNext();
