// Draws the charts and works the tabs.
"use strict";

const DAY_MS = 86400000;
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
    margin: { l: 10, r: 10, t: 24, b: 10 },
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

function withDates({ day_steps: steps, ...trace }) {
  let day = 0;
  return steps ? { ...trace, x: steps.map((step) => new Date((day += step) * DAY_MS).toISOString().slice(0, 10)) } : trace;
}

// One chart at a time, so that the page answers while the rest are drawn.
function drawNext() {
  const plot = [...document.querySelectorAll(".plot:not(.js-plotly-plot)")].find((p) => p.offsetParent);
  document.body.dataset.charts = plot ? "drawing" : "drawn";
  if (!plot) return;
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  layout.template = TEMPLATE;
  layout.annotations = IS_SIMULATED ? [SIMULATED_LABEL] : [];
  // On a touch screen a drag must scroll the page; the toolbar still offers the zoom.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  Plotly.newPlot(plot, data.map(withDates), layout, CONFIG).then(() => setTimeout(drawNext));
}

function choose(tabs, chosen) {
  tabs.querySelectorAll(":scope > .choices > button").forEach((button, index) => {
    button.setAttribute("aria-pressed", index === chosen);
  });
  tabs.querySelectorAll(":scope > .view").forEach((view, index) => {
    view.hidden = index !== chosen;
  });
  tabs.querySelectorAll(".js-plotly-plot").forEach((plot) => plot.offsetParent && Plotly.Plots.resize(plot));
  drawNext();
}

for (const tabs of document.querySelectorAll(".tabs")) {
  tabs.querySelectorAll(":scope > .choices > button").forEach((button, index) => {
    button.addEventListener("click", () => choose(tabs, index));
  });
}
drawNext();
