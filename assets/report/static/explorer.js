// The explorer: one day's curve, and the heat map of all days. It uses site.js and plots.js.
"use strict";

const DATA = JSON.parse(document.getElementById("explorer-data").textContent);
const DAYS = daysFrom(DATA.day_steps);
const TIMES = DAYS.map(Date.parse);
const COLOURS = DATA.colours;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const DAYS_A_MONTH = 21;
const USUALLY_LISTED = 8;
const LONGEST_CLOSURE_DAYS = 5;
// Safari refuses more than ten changes of the address a second.
const ADDRESS_DELAY_MS = 120;
const byId = (id) => document.getElementById(id);

let rowsSoFar = 0;
const FIRST_ROWS = [0, ...DATA.contract_counts.map((count) => (rowsSoFar += count))];

const USUAL_VIEW = { map: "level", years: "all" };
const VIEW_BUTTONS = [...document.querySelectorAll("button[name]")];
// `day` and those in `kept` are places in DAYS.
const choice = { day: DATA.usual_day, kept: [], ...USUAL_VIEW };
// By their names in the address, which lists the series that the reader has switched on or off.
const LEGENDS = [byId("curve"), ...document.querySelectorAll(".smiles")].map((figure, n) => [`legend${n || ""}`, figure]);
let addressTimer;

function contractsOn(day) {
  const rows = [];
  for (let row = FIRST_ROWS[day]; row < FIRST_ROWS[day + 1]; row++) {
    const numbers = Object.entries(DATA.numbers).map(([name, { scale, values }]) => [name, values[row] && values[row] / scale]);
    const contract = { ...Object.fromEntries(numbers), ...DATA.words[DATA.word_places[row]] };
    const expiry = isoDay(Date.parse(DAYS[day]) + contract.days_to_expiry * DAY_MS);
    rows.push({ trade_date: DAYS[day], vix: DATA.curves.vix[day], expiry_date: expiry, ...contract });
  }
  return rows;
}

const monthName = (iso) => `${MONTHS[iso.slice(5, 7) - 1]} ${iso.slice(0, 4)}`;
const dayName = (iso) => `${Number(iso.slice(8))} ${monthName(iso)}`;

// The curve

function curveSeries(rows) {
  const points = (contracts, name) =>
    contracts.map((row) => ({ x: row.days_to_expiry, y: row[name], error: DATA.errors * row[`${name}_se`] || undefined }));
  const spot = (day) => ({ points: [{ x: 0, y: DATA.curves.vix[day] }], radius: 4.5 });
  const kept = choice.kept.flatMap((day, place) => {
    const look = { name: dayName(DAYS[day]), colour: COLOURS.kept[place] };
    return day === choice.day ? [] : [{ ...look, points: points(contractsOn(day), "future"), radius: 3 }, { ...look, ...spot(day) }];
  });
  const verma = { colour: COLOURS.quiet, radius: 2, isOptional: true };
  return [
    { name: "Spot VIX", colour: COLOURS.spot, ...spot(choice.day) },
    { name: "Future", colour: COLOURS.future, points: points(rows, "future"), width: 2.5, radius: 4 },
    { name: "Upper bound", colour: COLOURS.bound, points: points(rows, "upper_bound"), dash: "7 4", radius: 2.5 },
    { name: "Model-free price", colour: COLOURS.value, points: points(rows, "model_free_future"), dash: "2 3", radius: 2.5, isBand: true },
    { name: "Verma's fair value", points: points(rows, "fair_value"), ...verma },
    { name: "Verma's lower bound", points: points(rows, "lower_bound"), dash: "7 4", ...verma },
    ...kept,
  ];
}

// Where the bounds come from, and why a contract has no verdict.
function notesOn(rows) {
  const reason = ({ status }) => (status && status !== "ok" ? `No verdict: ${status}.` : null);
  return [(row) => row.origin, reason].flatMap((noteOf) =>
    [...new Set(rows.map(noteOf))].filter(Boolean).map((note) => {
      const names = rows.filter((row) => noteOf(row) === note).map((row) => monthName(row.expiry_date));
      const isRun = names.length > 2 && rows.findLastIndex((row) => noteOf(row) === note) - rows.findIndex((row) => noteOf(row) === note) < names.length;
      return element("p", names.length === rows.length ? note : `${note.slice(0, -1)} (${isRun ? `${names[0]} to ${names.at(-1)}` : names.join(", ")}).`, "note");
    }),
  );
}

function drawCurve(rows) {
  const iso = DAYS[choice.day];
  byId("curve").querySelector("figcaption").textContent = `Monthly VIX futures on ${WEEKDAYS[new Date(iso).getUTCDay()]} ${dayName(iso)}`;
  const priced = rows.filter((row) => row.future !== null).length;
  const part = `This is only part of the curve: ${priced} of the first nine monthly contracts ${priced === 1 ? "has" : "have"} a price.`;
  byId("notes").replaceChildren(...(priced < USUALLY_LISTED ? [element("p", part, "missing")] : []), ...notesOn(rows));
  drawLines(byId("curve"), curveSeries(rows), "Calendar days to expiry", "Index points");
}

// The table

const price = (value) => value?.toFixed(2).replace("-", "−") ?? "";
const within = (value, error) => (value === null || error === null ? price(value) : `${price(value)} ± ${price(DATA.errors * error)}`);
const TABLE = [
  ["Contract", (row) => monthName(row.expiry_date), "text"],
  ["Days", (row) => String(row.days_to_expiry)],
  ["Future", (row) => price(row.future), "strong"],
  ["Model-free price", (row) => within(row.model_free_future, row.model_free_future_se)],
  ["Upper bound", (row) => within(row.upper_bound, row.upper_bound_se)],
  ["The future is", (row) => (row.violates_upper_bound ? "above the bound" : (row.verdict ?? "")), "text"],
  ["Against its usual gap", (row) => row.verdict_against_usual ?? "", "text"],
  ["Method", (row) => row.method ?? "", "text quiet"],
  ["Usually off by", (row) => price(row.usual_miss)],
];

function fillTable(rows) {
  const columns = TABLE.filter(([, text]) => rows.some(text));
  const tableRow = (tag, textOf) => {
    const row = element("tr", "");
    row.append(...columns.map((column) => element(tag, textOf(column), column[2])));
    return row;
  };
  byId("contracts").querySelector("thead").replaceChildren(tableRow("th", ([name]) => name));
  byId("contracts").querySelector("tbody").replaceChildren(...rows.map((row) => tableRow("td", ([, text]) => text(row))));
  fitTables(byId("contracts"));
}

// The heat map

const MAPS = {
  level: {
    title: "The price at each horizon, in index points",
    horizons: Object.keys(DATA.curves),
    value: (horizon, day) => DATA.curves[horizon][day],
    stops: [[10, "#FCF6DE"], [18, "#F5C56B"], [28, "#D55E00"], [40, "#7A1F4B"], [50, "#1B1030"]],
    unit: "",
    suffix: "",
  },
  premium: {
    title: "The price at each horizon, in percent above the VIX",
    horizons: Object.keys(DATA.curves).slice(1),
    value(horizon, day) {
      const [future, vix] = [DATA.curves[horizon][day], DATA.curves.vix[day]];
      return future && vix ? Math.round(1e4 * (future / vix - 1)) / 100 : null;
    },
    stops: [[-50, "#8C2D04"], [-25, "#EE8A3C"], [0, "#F4F1EA"], [25, "#56A5D3"], [50, "#08406E"]],
    unit: "%",
    suffix: "_over_vix_percent",
  },
};

// Around the day chosen, and within the data.
function heatRange() {
  const [first, last] = [TIMES[0], TIMES.at(-1) + DAY_MS];
  const length = Math.min(choice.years * 365 * DAY_MS || Infinity, last - first);
  const start = Math.min(Math.max(TIMES[choice.day] - length / 2, first), last - length);
  return [start, start + length];
}

function drawHeatMap() {
  const { title, horizons, value, stops, unit } = MAPS[choice.map];
  const rows = horizons.map((horizon) => horizon.replace("cm_", "").toUpperCase());
  let next = 0;
  byId("heat-map").querySelector("figcaption").textContent = title;
  drawHeat(byId("heat-map"), {
    range: heatRange(),
    rows,
    rowLabel: "Calendar days to expiry",
    stops,
    marked: TIMES[choice.day] + DAY_MS / 2,
    // Asked from left to right. A day lasts over a weekend, but not over a gap in the data.
    dayIn(from, to) {
      while (TIMES[next] < from) next++;
      let peak = -1;
      for (let day = next; TIMES[day] < to; day++) if (peak < 0 || DATA.curves.vix[day] > DATA.curves.vix[peak]) peak = day;
      return peak < 0 && from - TIMES[next - 1] < LONGEST_CLOSURE_DAYS * DAY_MS ? next - 1 : peak;
    },
    valueOf: (row, day) => value(horizons[row], day),
    textOf: (row, day) => `${dayName(DAYS[day])}: ${price(value(horizons[row], day)).replace(/\d$/, `$&${unit}`) || "no price"}`,
    onPick(day) {
      pick(DAYS[day]);
      byId("explorer").scrollIntoView();
    },
  });
}

// The choice

function placeOf(iso) {
  return Math.max(DAYS.findLastIndex((day) => day <= iso), 0);
}

const isDay = (iso) => /^\d{4}-\d\d-\d\d$/.test(iso) && !Number.isNaN(Date.parse(iso)) && isoDay(Date.parse(iso)) === iso;
const standIn = (iso, verb) => (DAYS.includes(iso) ? "" : `No curve is loaded for ${dayName(iso)}, so ${verb} ${dayName(DAYS[placeOf(iso)])}.`);

function pick(iso) {
  choice.day = placeOf(iso);
  show(standIn(iso, "this is"));
}

function step(days) {
  choice.day = Math.min(Math.max(choice.day + days, 0), DAYS.length - 1);
  show();
}

function toggleKept(day) {
  const others = choice.kept.filter((other) => other !== day);
  choice.kept = choice.kept.includes(day) ? others : [...others, day].slice(-COLOURS.kept.length);
  show();
}

function show(message = "") {
  const iso = DAYS[choice.day];
  // A date that is still being typed must not be overwritten.
  if (document.activeElement !== byId("day")) byId("day").value = iso;
  byId("slider").value = choice.day;
  byId("keep").setAttribute("aria-pressed", choice.kept.includes(choice.day));
  Object.assign(byId("moved"), { textContent: message, hidden: !message });
  byId("kept").replaceChildren(...choice.kept.map(chip));
  for (const button of VIEW_BUTTONS) button.setAttribute("aria-pressed", button.value === choice[button.name]);
  clearTimeout(addressTimer);
  addressTimer = setTimeout(writeAddress, ADDRESS_DELAY_MS);
  const rows = contractsOn(choice.day);
  fillTable(rows);
  drawCurve(rows);
  drawHeatMap();
}

function chip(day, place) {
  const button = element("button", `${dayName(DAYS[day])} ×`);
  button.title = "Take this day off the chart";
  button.style.borderColor = COLOURS.kept[place];
  button.addEventListener("click", () => toggleKept(day));
  return button;
}

function writeAddress() {
  const parts = [`day=${DAYS[choice.day]}`];
  if (choice.kept.length) parts.push(`with=${choice.kept.map((day) => DAYS[day]).join(",")}`);
  for (const [name, usual] of Object.entries(USUAL_VIEW)) if (choice[name] !== usual) parts.push(`${name}=${choice[name]}`);
  for (const [name, { toggledSeries }] of LEGENDS) if (toggledSeries?.size) parts.push(`${name}=${[...toggledSeries].join(",")}`);
  history.replaceState(null, "", `#${parts.join("&")}`);
}

function readAddress() {
  // The page's own links to its sections leave the choice as it is.
  if (!location.hash.includes("=")) return show();
  const asked = new URLSearchParams(location.hash.slice(1));
  const listed = (name) => (asked.get(name) ?? "").split(",").filter(Boolean);
  const kept = [...new Set(listed("with").filter(isDay).map(placeOf))];
  choice.kept = kept.slice(-COLOURS.kept.length);
  Object.assign(choice, USUAL_VIEW);
  for (const { name, value } of VIEW_BUTTONS) if (asked.get(name) === value) choice[name] = value;
  for (const [name, figure] of LEGENDS) {
    figure.toggledSeries = new Set(listed(name).map(slugOf));
    figure.redraw?.();
  }
  const iso = asked.get("day") ?? DAYS[DATA.usual_day];
  choice.day = isDay(iso) ? placeOf(iso) : DATA.usual_day;
  const messages = [
    isDay(iso) ? standIn(iso, "this is") : "The address names no day in the form 2020-03-16, so this is the latest curve.",
    ...listed("with").map((other) => (isDay(other) ? standIn(other, "the comparison is with") : `“${other}” is no day, and is left out.`)),
    kept.length > choice.kept.length ? `Only the last ${choice.kept.length} days are kept for comparison.` : "",
  ];
  show(messages.filter(Boolean).join(" "));
}

function onKey(event) {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("#day, .scroll")) return;
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (direction) step(direction * (event.shiftKey ? DAYS_A_MONTH : 1));
  else if (event.key.toLowerCase() === "k") toggleKept(choice.day);
  else return;
  event.preventDefault();
}

Object.assign(byId("day"), { min: DAYS[0], max: DAYS.at(-1) });
byId("day").addEventListener("change", ({ target }) => target.value >= "1900" && pick(target.value));
byId("day").addEventListener("keydown", ({ key, target }) => key === "Enter" && target.blur());
byId("day").addEventListener("blur", ({ target }) => (target.value = DAYS[choice.day]));
byId("slider").max = DAYS.length - 1;
byId("slider").addEventListener("input", ({ target }) => step(target.value - choice.day));
byId("earlier").addEventListener("click", () => step(-1));
byId("later").addEventListener("click", () => step(1));
byId("keep").addEventListener("click", () => toggleKept(choice.day));
for (const button of VIEW_BUTTONS) {
  button.addEventListener("click", () => {
    choice[button.name] = button.value;
    show();
  });
}
offerCsv(byId("curve"), () => [...new Set([choice.day, ...choice.kept])].flatMap(contractsOn).map(({ origin, ...row }) => row));
offerCsv(byId("heat-map"), () => {
  const { horizons, value, suffix } = MAPS[choice.map];
  return DAYS.map((iso, day) => ({ trade_date: iso, ...Object.fromEntries(horizons.map((name) => [name + suffix, value(name, day)])) }));
});
for (const [, figure] of LEGENDS) figure.addEventListener("legend", writeAddress);
addEventListener("keydown", onKey);
addEventListener("resize", () => show(byId("moved").textContent));
addEventListener("hashchange", readAddress);
readAddress();
