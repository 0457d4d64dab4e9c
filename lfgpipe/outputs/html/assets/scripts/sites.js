"use strict";
// The table of sites with its search and filters, and the panel of one site.

const ANY_WARNING = "Any warning";
const NO_WARNING = "No warning";
const textOf = (index) => DATA.sites.texts[index];
const MEASURED = new Map(DATA.sites.measured);
const SITE_TABLE = new DataTable("site-table");

const SITES = DATA.sites.rows.map(([id, name, labels, row, emitted, recovered, problems, curves, byModel, entries]) => {
  const [region, otherName, country, type, status, file] = labels.map(textOf);
  const told = problems.map((problem) => problem.map(textOf));
  const warnings = [...new Set(told.filter(([severity]) => severity !== "info").map(([, heading]) => heading))];
  const place = DATA.countries ? [region, country].filter(Boolean).join(", ") : region;
  const site = { id, name, region, otherName, country, place, type, status, file, row, emitted, recovered, problems: told, warnings, curves, byModel, entries };
  // A search for one of these finds exactly the sites that have it.
  site.groups = [region, otherName, country, status].filter(Boolean).map(folded);
  site.words = folded([id, name, region, otherName, DATA.countries ? country : "", type, status, ...warnings].join(" "));
  return site;
});

function addRows(table, rows) {
  const cell = (content, i) => make("td", { className: table.tHead.rows[0].cells[i].className }, content);
  table.hidden = !rows.length;
  table.tBodies[0].replaceChildren(...rows.map((cells) => make("tr", {}, ...cells.map(cell))));
}

function curveChart([first, ...packed], measured) {
  const curves = packed.map(unpacked);
  const x = TOTALS.years.filter((year) => year >= first);
  const styles = [["Generated", GREY, "dot"], ["Collected", BLUE, "dash"], ["Emitted", RED, "solid"]];
  const series = styles.map(([name, colour, dash], i) => ({ kind: "line", name, dash, colour, x, y: x.map((_, j) => curves[i][j] ?? 0) }));
  return { series: [...series, ...measured], y_label: "t CH4 a year", x_label: "", height: 300, digits: 3, marked: x.includes(selection.year) && selection.year };
}

function openSite(site) {
  const ownRow = site.file && (site.row ? `${site.file}, row ${site.row}` : site.file);
  const region = site.otherName ? `${site.region} (${site.otherName})` : site.region;
  const figure = isMissing(site.emitted) ? "It was left out, and adds nothing to any total."
    : `It emits ${tonnes(site.emitted)} t CH4 in ${TOTALS.reportYear}, under ${HEADLINE}.`;
  const lacking = isMissing(site.emitted) || site.entries.length ? "" : " To keep this file small, it lacks this site's values. `lfgpipe site` prints them.";
  byId("site-title").textContent = site.name ? `${site.name} (${site.id})` : site.id || "A row with no id";
  byId("site-facts").textContent = [site.type, region, site.country, ownRow].filter(Boolean).join(" · ");
  byId("site-figure").textContent = figure + lacking;
  byId("site-problems").replaceChildren(
    ...site.problems.map(([severity, heading, message, where]) => make("li", { className: severity }, make("b", {}, `${heading}. `), message, make("small", {}, where))),
  );
  const entries = site.entries.map((index) => DATA.sites.entries[index].map(textOf));
  addRows(byId("site-values"), entries.map(([label, value, origin]) => [label, value, origin || ownRow]));
  addRows(byId("site-models"), MODELS.length > 1 ? unpacked(site.byModel).map((value, i) => [MODELS[i], significant(value, 3)]) : []);
  byId("site-curves").hidden = !site.curves;
  hideTooltip();
  byId("site").showModal();
  byId("site").scrollTop = 0;
  if (site.curves) draw(byId("site-chart"), curveChart(site.curves, MEASURED.get(site.id) ?? []));
}

function openSiteById(id) {
  const site = SITES.find((each) => each.id === id && !isMissing(each.emitted));
  if (site) openSite(site);
}

const SITE_COLUMNS = [
  { name: "name", title: byId("site-table").dataset.noun, value: (site) => site.name || site.id,
    cell: (site) => make("button", { onclick: () => openSite(site) }, site.name || site.id || "A row with no id") },
  { name: "ch4_emitted_t", title: `CH4 emitted in ${TOTALS.reportYear} (t)`, number: tonnes, value: (site) => site.emitted,
    cell: (site) => (isMissing(site.emitted) ? "left out" : undefined) },
  { name: "ch4_recovered_t", title: "CH4 recovered (t)", number: tonnes, value: (site) => site.recovered },
  { name: "country", title: DATA.countries ? "Country" : undefined, value: (site) => site.country },
  { name: "region", title: SITES.some((site) => site.region) ? "Region" : undefined, value: (site) => site.region },
  { name: "site_type", title: "Type", value: (site) => site.type },
  { name: "site_id", title: "Id", value: (site) => site.id },
  { name: "warnings", title: SITES.some((site) => site.warnings.length) ? "Warnings" : undefined, value: (site) => site.warnings.join(". "),
    cell: (site) => make("small", {}, site.warnings.map((heading) => heading.replace(/^[^:]*: /, "")).join(". ")) },
  ...Object.entries({ status: (site) => site.status, file: (site) => site.file, row: (site) => site.row, year: () => TOTALS.reportYear, model: () => HEADLINE })
    .map(([name, value]) => ({ name, value })),
];

// A filter's name → the choices that a site passes
const FILTERS = {
  region: (site) => [site.place],
  type: (site) => [site.type],
  warning: (site) => (site.warnings.length ? [ANY_WARNING, ...site.warnings] : [NO_WARNING]),
  status: (site) => [site.status],
};

function countByStatus(sites) {
  const counts = new Map();
  sites.forEach(({ status }) => counts.set(status, (counts.get(status) ?? 0) + 1));
  return counts.size > 1 ? ` (${[...counts].map(([status, number]) => `${status.toLowerCase()}: ${count(number)}`).join("; ")})` : "";
}

// "CA" finds California's sites, and not every name with those letters, until `widely` is asked for.
function listSites(widely = false) {
  const query = folded(byId("search").value);
  const chosen = Object.entries(FILTERS).map(([name, choices]) => [choices, byId(`filter-${name}`).value]).filter(([, value]) => value);
  const passed = SITES.filter((site) => chosen.every(([choices, value]) => choices(site).includes(value)));
  const byWords = passed.filter((site) => query.split(" ").every((word) => site.words.includes(word)) || site.groups.includes(query));
  const isGroup = !widely && SITES.some((site) => site.groups.includes(query));
  const found = isGroup ? passed.filter((site) => site.groups.includes(query)) : byWords;
  const others = byWords.length - found.length;
  Object.assign(byId("search-widely"), { hidden: !others, textContent: `Show ${count(others)} more whose text has “${byId("search").value.trim()}”` });
  const hasId = (site) => query && folded(site.id) === query;
  SITE_TABLE.show([...found.filter(hasId), ...found.filter((site) => !hasId(site))], SITE_COLUMNS, { remark: countByStatus(found) });
}

for (const [name, choices] of Object.entries(FILTERS)) {
  const [filter, values] = [byId(`filter-${name}`), [...new Set(SITES.flatMap(choices))].filter(Boolean).sort(COLLATOR.compare)];
  filter.append(...values.map((value) => new Option(value, value)));
  filter.parentElement.hidden = values.length < 2;
  filter.addEventListener("change", () => listSites());
}
byId("search").addEventListener("input", () => listSites());
byId("search-widely").addEventListener("click", () => listSites(true));
byId("site-close").addEventListener("click", () => byId("site").close());
byId("site").addEventListener("click", (event) => event.target === byId("site") && byId("site").close());
byId("site").addEventListener("close", hideTooltip);
listSites();
