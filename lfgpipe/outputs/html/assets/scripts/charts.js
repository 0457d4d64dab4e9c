"use strict";
// Drawing a chart of chart.py with plotly.js.

const CHARTS = new Map(DATA.charts.map((chart) => [chart.name, chart]));

// plotly.js reads some HTML tags in labels, and a user's text must stay text.
const inert = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function traces(s) {
  const base = { name: inert(s.name), showlegend: Boolean(s.name), x: s.x, y: s.y, mode: "lines" };
  const bare = { width: 0, color: s.colour };
  switch (s.kind) {
    case "line":
      return [{ ...base, line: { color: s.colour, dash: s.dash, width: s.width ?? 2 } }];
    case "band":
      return [
        { ...base, showlegend: false, line: bare },
        { ...base, y: s.high, line: bare, fill: "tonexty", fillcolor: s.colour + "59" },
      ];
    case "stack":
      return [{ ...base, stackgroup: "all", line: bare, fillcolor: s.colour }];
    case "bars":
      return [{ ...base, type: "bar", orientation: "h", x: s.y, y: [...s.x.keys()], marker: { color: s.colour } }];
    case "floating": {
      // Each value stands at the right end of its bar, where it fits however short the bar is.
      const lefts = s.y.map((begin, i) => Math.min(begin, s.high[i]));
      const rights = s.y.map((begin, i) => Math.max(begin, s.high[i]));
      const widths = rights.map((right, i) => right - lefts[i]);
      return [
        { ...base, type: "bar", orientation: "h", base: lefts, x: widths, y: s.x, width: 0.6, marker: { color: s.colour } },
        { mode: "text", showlegend: false, x: rights, y: s.x, text: s.text.map((text) => "\u00a0" + inert(text)), textposition: "middle right", cliponaxis: false },
      ];
    }
    case "links":
      return [{ ...base, line: { color: s.colour, width: 1 } }];
    case "points": {
      const marker = { color: s.colour, size: s.size, opacity: s.x.length > 100 ? 0.5 : 0.9, line: { width: 0 } };
      const bars = s.error && { error_y: { array: s.error, arrayminus: s.error.map((e, i) => Math.min(e, s.y[i])), color: s.colour, thickness: 1, width: 0 } };
      return [{ ...base, mode: "markers", marker, ...bars }];
    }
    case "area":
      return [{ ...base, fill: "toself", fillcolor: s.colour, line: { color: GREY, width: 0.3 } }];
    default:
      return [{ ...base, fill: "toself", fillcolor: DATA.palette.land, line: { color: GREY, width: 0.5 } }];
  }
}

// A label in lines of about this many letters
const wrapped = (text, letters) =>
  (text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)|\\S{${letters}}`, "gu")) ?? []).map(inert).join("<br>");

function layout(chart, width) {
  // Fixed axes let a finger scroll the page instead of dragging the chart.
  const axis = (title) => ({ title: { text: title, standoff: 8 }, automargin: true, fixedrange: true, gridcolor: "#e6e6e6", zeroline: false });
  const amounts = { ...axis(chart.y_label), tickformat: ",~r", rangemode: "tozero" };
  const out = {
    width,
    height: chart.height,
    margin: { l: 10, r: 16, t: 10, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", y: 1, yanchor: "bottom", x: 0, traceorder: "normal", itemclick: false, itemdoubleclick: false },
    hovermode: false, // tooltips.js serves the pointer and the keyboard alike
    shapes: chart.marked ? [{ type: "line", x0: chart.marked, x1: chart.marked, yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1 } }] : [],
    xaxis: { ...axis(chart.x_label), showgrid: false, tickformat: "d" },
    yaxis: amounts,
  };
  if (chart.rows?.length) {
    const narrow = width < 500; // the signs of the values then stand in for the legend
    const ticktext = chart.rows.map((label) => wrapped(label, narrow ? 18 : 36));
    const rows = { ...axis(""), tickvals: [...chart.rows.keys()], ticktext, range: [chart.rows.length - 0.4, -0.6], showgrid: false, ticks: "outside" };
    return { ...out, xaxis: { ...amounts, nticks: narrow ? 3 : 7 }, yaxis: rows, showlegend: !narrow, margin: { ...out.margin, r: 64 }, barmode: "overlay" };
  }
  if (chart.series.some((s) => s.kind === "bars")) {
    const ticktext = chart.series[0].x.map((label) => inert(label.length > 40 ? `${label.slice(0, 39)}…` : label) + " ");
    const labels = { ...axis(""), tickvals: [...ticktext.keys()], ticktext, range: [ticktext.length - 0.4, -0.6], showgrid: false };
    return { ...out, xaxis: amounts, yaxis: labels, barmode: "overlay" };
  }
  if (chart.log) {
    const log = (title) => ({ ...axis(title), type: "log", dtick: 1, tickformat: ",~r" });
    return { ...out, xaxis: log(chart.x_label), yaxis: log(chart.y_label) };
  }
  if (chart.extent?.length) {
    const [west, east, south, north] = chart.extent;
    const stretch = 1 / Math.cos(((south + north) / 2) * (Math.PI / 180));
    const fixed = matchMedia("(pointer: coarse)").matches;
    return {
      ...out,
      height: Math.min(chart.height + 100, (width * stretch * (north - south)) / (east - west) + (!chart.series.some((s) => s.name) ? 20 : width < 500 ? 110 : 60)),
      xaxis: { range: [west, east], visible: false, fixedrange: fixed },
      yaxis: { range: [south, north], visible: false, fixedrange: fixed, scaleanchor: "x", scaleratio: stretch },
    };
  }
  return out;
}

function draw(element, chart, adjust = (settings) => settings) {
  // A change of width needs a new plot, or the legend keeps its old margin.
  const plot = element.layout?.width === element.clientWidth ? Plotly.react : Plotly.newPlot;
  plot(element, chart.series.flatMap(traces), adjust(layout(chart, element.clientWidth)), { displayModeBar: false, showTips: false });
  addTooltips(element, chart);
}

function drawPanels(element, chart) {
  const top = Math.max(...chart.panels.flatMap((panel) => panel.series.map((s) => Math.max(...s.y))));
  element.className = "panels";
  while (element.children.length < chart.panels.length) element.append(make("div"));
  chart.panels.forEach((panel, i) =>
    draw(element.children[i], panel, (settings) => ({
      ...settings,
      height: 135,
      showlegend: false,
      title: { text: inert(panel.title), font: { size: 12 }, y: 0.93 },
      margin: { l: 42, r: 14, t: 28, b: 20 },
      font: { ...settings.font, size: 10 },
      xaxis: { ...settings.xaxis, nticks: 3, automargin: false },
      yaxis: { ...settings.yaxis, title: "", range: [0, top * 1.05], nticks: 4, automargin: false },
    })),
  );
}

// The names of the charts that wait to be drawn
const waiting = new Set();

function drawNamed(name) {
  const chart = CHARTS.get(name);
  waiting.delete(name);
  (chart.panels.length ? drawPanels : draw)(byId(`chart-${name}`), chart);
}

// Change some fields of a chart, if the page has that chart. `drawWaiting` then shows the change.
function changeChart(name, fields) {
  if (!CHARTS.has(name)) return;
  const chart = { ...CHARTS.get(name), ...fields };
  if (JSON.stringify(chart) === JSON.stringify(CHARTS.get(name))) return;
  CHARTS.set(name, chart);
  byId(`title-${name}`).textContent = chart.title;
  waiting.add(name);
}

function isInView(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

// The charts in view are drawn at once. The others follow one by one, so that the controls keep answering.
function drawWaiting() {
  [...waiting].filter((name) => isInView(byId(`chart-${name}`))).forEach(drawNamed);
  if (!waiting.size) return;
  setTimeout(() => {
    [...waiting].slice(0, 1).forEach(drawNamed);
    drawWaiting();
  }, 20);
}

let drawnWidth = 0;
function drawAll() {
  const width = document.querySelector("main").clientWidth;
  [...(width === drawnWidth ? waiting : CHARTS.keys())].forEach(drawNamed);
  drawnWidth = width;
}
