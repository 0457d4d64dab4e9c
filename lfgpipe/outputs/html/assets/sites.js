"use strict";
const ROWS_AT_ONCE = 25;
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const SITES = DATA.sites.rows.map(([id, name, region, emitted, curve, details]) => (
  { id, name, region, emitted, curve, details, words: folded(`${id} ${name} ${region}`) }
));
const MEASURED = new Map(DATA.sites.measured);

function addRow(table, cells, numberAt) {
  const row = table.insertRow();
  cells.forEach((content, i) => {
    const cell = row.insertCell();
    cell.append(content);
    if (i === numberAt) cell.className = "n";
  });
}

function curveChart([first, step, ...curves], measured) {
  const x = curves.reduce((a, b) => (a.length > b.length ? a : b)).map((_, i) => first + i);
  const styles = [["Generated", "grey", "dot"], ["Collected", "blue", "dash"], ["Emitted", "red", "solid"]];
  const series = styles.map(([name, colour, dash], i) => (
    { kind: "line", name, dash, colour: DATA.colours[colour], x, y: x.map((_, j) => (curves[i][j] ?? 0) * step) }
  ));
  return { series: [...series, ...measured], y_label: "t CH4 a year", x_label: "", height: 300 };
}

function openSite(site) {
  const panel = document.getElementById("site");
  const [plot, table] = [document.getElementById("site-chart"), panel.querySelector("table")];
  const modelled = site.emitted !== null;
  panel.hidden = false;
  panel.querySelector("h3").textContent = site.name ? `${site.name} (${site.id})` : site.id;
  panel.querySelector("p").textContent = !modelled ? `Left out. ${site.details}`
    : site.details.length ? "" : "Its parameters are in lfg.duckdb.";
  plot.hidden = !site.curve;
  if (site.curve) draw(plot, curveChart(site.curve, MEASURED.get(site.id) ?? []));
  table.replaceChildren();
  for (let i = 0; modelled && i < site.details.length; i += 3) {
    const [name, value, origin] = site.details.slice(i, i + 3);
    addRow(table, [DATA.sites.texts[name], String(value), DATA.sites.texts[origin]], 1);
  }
  panel.scrollIntoView({ block: "start" });
}

function listSites() {
  const words = folded(document.getElementById("search").value).split(/\s+/);
  const found = SITES.filter((site) => words.every((word) => site.words.includes(word)));
  const body = document.getElementById("site-rows");
  document.getElementById("site").hidden = true;
  body.replaceChildren();
  for (const site of found.slice(0, ROWS_AT_ONCE)) {
    const button = document.createElement("button");
    button.textContent = site.name || site.id;
    button.addEventListener("click", () => openSite(site));
    const amount = site.emitted?.toLocaleString("en", { maximumSignificantDigits: 3 }) ?? "left out";
    addRow(body, [button, site.id, site.region, amount], 3);
  }
  document.getElementById("site-count").textContent =
    `Showing ${Math.min(found.length, ROWS_AT_ONCE)} of ${found.length.toLocaleString("en")} matching ${DATA.sites.noun}.`;
}

document.getElementById("search").addEventListener("input", listSites);
listSites();
