"use strict";
// A chart's values, for the pointer and for the keyboard.
//
// A stop is a place on a chart that has values: { x, y, title, lines }. It has only `x` if it stands for a whole year,
// and only `y` if it stands for a bar. It may have an `outline` that it covers, and the `site` that it opens.

const REACH_PX = 14;
const KEY_STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
const TOOLTIP = make("div", { id: "tooltip", role: "status", hidden: true });

// Only the series that have a value in a year are listed under that year.
function yearStops(chart, amount) {
  const stops = new Map();
  for (const s of chart.series.filter((each) => each.name)) {
    s.x.forEach((x, i) => {
      if (s.y[i] === null) return;
      const value = s.kind === "band" ? `${amount(s.y[i], "")} to ${amount(s.high[i])}` : amount(s.y[i]);
      if (!stops.has(x)) stops.set(x, { x, title: String(Math.round(x)), lines: new Set() });
      stops.get(x).lines.add(`${s.name}: ${value}`);
    });
  }
  return [...stops.values()].sort((a, b) => a.x - b.x);
}

function pointStops(chart) {
  const describe = (label, value) => `${label}: ${significant(value, 3)}`;
  const points = chart.series.filter((s) => s.kind === "points" && s.text).flatMap((s) =>
    s.x.map((x, i) => ({
      x,
      y: s.y[i],
      title: s.text[i],
      lines: chart.log ? [s.name, describe(chart.x_label, x), describe(chart.y_label, s.y[i])] : ["Click or press Enter for its details."],
      site: s.ids?.[i],
    })),
  );
  return chart.log ? points.sort((a, b) => a.x - b.x) : points;
}

function stopsOf(chart) {
  const amount = (value, unit = chart.y_label) => `${significant(value, chart.digits ?? 4)}${/^[^%]/.test(unit) ? " " : ""}${unit}`;
  if (chart.stops) return chart.stops;
  if (chart.rows?.length) {
    const values = chart.series.filter((s) => s.kind === "floating").flatMap((s) => s.x.map((row, i) => [row, s.text[i]]));
    return values.sort(([a], [b]) => a - b).map(([y, text]) => ({ y, title: chart.rows[y], lines: [`${text} CH4 a year`] }));
  }
  if (chart.series.some((s) => s.kind === "bars")) {
    return chart.series[0].x.map((title, y) => ({ y, title, lines: chart.series.map((s) => (s.name && `${s.name}: `) + amount(s.y[y])) }));
  }
  return chart.log || chart.extent?.length ? pointStops(chart) : yearStops(chart, amount);
}

// Whether a point is inside an outline, whose closed rings are separated by nulls
function covers({ x, y }, [longitude, latitude]) {
  let inside = false;
  for (let i = 1; i < x.length; i++) {
    if (x[i] === null || x[i - 1] === null || y[i] > latitude === y[i - 1] > latitude) continue;
    if (longitude < x[i] + ((x[i - 1] - x[i]) * (latitude - y[i])) / (y[i - 1] - y[i])) inside = !inside;
  }
  return inside;
}

// A stop's place in the window. One that has no `x` or no `y` takes that of `otherwise`.
function pixelsOf(element, stop, otherwise) {
  const [box, { xaxis, yaxis }] = [element.getBoundingClientRect(), element._fullLayout];
  return [
    stop.x === undefined ? otherwise[0] : box.left + xaxis._offset + xaxis.d2p(stop.x),
    stop.y === undefined ? otherwise[1] : box.top + yaxis._offset + yaxis.d2p(stop.y),
  ];
}

function stopAt(element, stops, pointer) {
  const [box, { xaxis, yaxis }] = [element.getBoundingClientRect(), element._fullLayout];
  const [across, down] = [pointer[0] - box.left - xaxis._offset, pointer[1] - box.top - yaxis._offset];
  if (stops[0]?.outline) {
    // An enclave has the shorter outline.
    const around = stops.filter((stop) => covers(stop.outline, [xaxis.p2d(across), yaxis.p2d(down)]));
    return around.sort((a, b) => a.outline.x.length - b.outline.x.length)[0];
  }
  let [nearest, least] = [undefined, stops[0]?.x !== undefined && stops[0].y !== undefined ? REACH_PX : Infinity];
  for (const stop of stops) {
    const distance = Math.hypot(stop.x === undefined ? 0 : xaxis.d2p(stop.x) - across, stop.y === undefined ? 0 : yaxis.d2p(stop.y) - down);
    if (distance < least) [nearest, least] = [stop, distance];
  }
  return nearest;
}

// The chart whose tooltip the keyboard called up, if any
let keyedChart;

function showTooltip(element, stop, [x, y], byKey = false) {
  TOOLTIP.hidden = !stop;
  keyedChart = byKey ? element : undefined;
  if (!stop) return;
  (element.closest("dialog") ?? document.body).append(TOOLTIP);
  TOOLTIP.replaceChildren(make("b", {}, stop.title), ...[...stop.lines].map((line) => make("div", {}, line)));
  const [width, height, room] = [TOOLTIP.offsetWidth, TOOLTIP.offsetHeight, document.documentElement];
  const left = x + REACH_PX + width < room.clientWidth ? x + REACH_PX : x - REACH_PX - width;
  TOOLTIP.style.left = `${Math.max(left, 4)}px`;
  TOOLTIP.style.top = `${Math.max(Math.min(y + REACH_PX, room.clientHeight - height - 4), 4)}px`;
}

const hideTooltip = () => (TOOLTIP.hidden = true);

// A chart scrolls into view when it gets the focus. That moves the page under the pointer, and must not hide its values.
const hideUnlessKeyed = () => (keyedChart && isInView(keyedChart)) || hideTooltip();

function listenForStops(element) {
  const state = element.tooltips;
  const stops = () => (state.stops ??= stopsOf(state.chart));
  const pointedAt = (event) => stopAt(element, stops(), [event.clientX, event.clientY]);
  const point = (event) => {
    const stop = pointedAt(event);
    element.classList.toggle("opens", stop?.site !== undefined);
    showTooltip(element, stop, [event.clientX, event.clientY]);
  };
  element.addEventListener("pointermove", point);
  element.addEventListener("pointerdown", point);
  element.addEventListener("mouseleave", hideUnlessKeyed);
  element.addEventListener("blur", hideTooltip);
  element.addEventListener("click", (event) => openSiteById(pointedAt(event)?.site));
  element.addEventListener("keydown", (event) => {
    if (event.key === "Escape") hideTooltip();
    if (event.key === "Enter" && stops()[state.index]?.site !== undefined) {
      event.preventDefault();
      openSiteById(stops()[state.index].site);
    }
    if (!Object.hasOwn(KEY_STEPS, event.key) || !stops().length) return;
    event.preventDefault();
    // The first key goes to the chosen year, if the chart has years.
    const start = Math.max(stops().findIndex((stop) => stop.y === undefined && stop.x === selection.year), 0);
    const step = KEY_STEPS[event.key];
    const wanted = state.index === undefined && Number.isFinite(step) ? start : (state.index ?? 0) + step;
    state.index = Math.min(Math.max(wanted, 0), stops().length - 1);
    const box = element.getBoundingClientRect();
    showTooltip(element, stops()[state.index], pixelsOf(element, stops()[state.index], [box.left + box.width / 2, box.top + 40]), true);
  });
}

function addTooltips(element, chart) {
  if (!element.tooltips) {
    element.tooltips = {};
    Object.assign(element, { tabIndex: 0, role: "application", ariaRoleDescription: "chart", ariaLabel: "Read the values with the arrow keys" });
    element.setAttribute("aria-describedby", element.closest("figure").querySelector("h3").id);
    listenForStops(element);
  }
  Object.assign(element.tooltips, { chart, stops: undefined, index: undefined });
}
