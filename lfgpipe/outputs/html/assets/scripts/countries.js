"use strict";
// The table and the map of a run of several countries, for the selection.

function countryView({ rows, runs, shapes, classes }) {
  const table = new DataTable("countries");
  const search = byId("country-search");
  const series = new Map(runs.map((run) => [keyOf(run.scenario, run.model, run.country), run]));
  const byCode = new Map(rows.map((row) => [row.code, row]));
  const seriesOf = (row) => series.get(keyOf(selection.scenario, selection.model, row.code));
  const at = (row, part = "emitted", year = selection.year) => seriesOf(row)?.[part]?.[year - TOTALS.years[0]];
  const ratio = (top, bottom) => (isMissing(top) || !bottom ? null : top / bottom);
  const ranked = () => [...rows].sort((a, b) => (at(b) ?? 0) - (at(a) ?? 0));

  const nameCell = (row) => make("div", {}, row.name, row.doubt && make("details", {}, make("summary", { className: "doubt" }, "doubtful default"), make("small", {}, row.doubt)));
  const official = [
    { name: "official_year", title: "Latest official year", number: String, value: (row) => row.officialYear },
    { name: "ch4_official_t", title: "Official CH4 (t)", number: tonnes, value: (row) => row.official },
    { name: "ch4_in_official_year_t", value: (row) => at(row, "emitted", row.officialYear) },
    { name: "ratio_to_official", title: "Estimate ÷ official", number: (value) => value.toFixed(2), value: (row) => ratio(at(row, "emitted", row.officialYear), row.official) },
  ];

  // The range of CO2e is only saved, for lack of room.
  const columns = () => [
    { name: "country", value: (row) => row.code },
    { name: "name", title: "Country", value: (row) => row.name, cell: nameCell },
    { name: "year", value: () => selection.year },
    ...emissionColumns(at, rows.some((row) => seriesOf(row)?.low), ` in ${selection.year}`).map((column) =>
      column.name.startsWith("co2e_p") ? { ...column, title: undefined } : column),
    { name: "ch4_per_head_kg", title: "CH4 per head (kg)", number: (value) => significant(value, 3), value: (row) => ratio(at(row), row.people[selection.index] / 1000) },
    ...(rows.some((row) => row.officialYear) ? official : []),
    { name: "doubtful_default", value: (row) => row.doubt },
    ...selectionColumns(),
  ];

  function showTable(keepPage) {
    const query = folded(search.value);
    // A country's code or other name finds that country, beside the names that begin so.
    const isCalled = (row) => row.otherNames.includes(query.replace(/[^\p{L}\p{N}]/gu, ""));
    const inName = rows.some(isCalled) ? (row) => ` ${folded(row.name)}`.includes(` ${query}`) : (row) => folded(row.name).includes(query);
    const matches = (row) => isCalled(row) || inName(row) || (row.doubt && query.length > 4 && "doubtful default".startsWith(query));
    table.show(ranked().filter(matches), columns(), { keepPage });
  }

  function showMap() {
    const classOf = (code) => {
      const value = byCode.has(code) ? at(byCode.get(code)) : null;
      return classes.find(([least]) => least === null || (!isMissing(value) && value >= least));
    };
    const areas = classes.map((each) => {
      const inside = shapes.filter(([code]) => classOf(code) === each).map(([, shape]) => shape);
      return { kind: "area", name: each[1], colour: each[2], x: inside.flatMap((shape) => shape.x), y: inside.flatMap((shape) => shape.y) };
    });
    const outlines = new Map(shapes);
    const drawn = ranked().filter((row) => outlines.get(row.code)?.place.length);
    const doubted = drawn.filter((row) => row.doubt).map((row) => outlines.get(row.code).place);
    const marks = { kind: "points", name: "Doubtful default", x: doubted.map(([x]) => x), y: doubted.map(([, y]) => y), colour: BLACK, size: 5 };
    const stops = drawn.map((row) => {
      const outline = outlines.get(row.code);
      const figure = isMissing(at(row)) ? "No figure" : `${mass(at(row))} CH4 emitted in ${selection.year}`;
      return { x: outline.place[0], y: outline.place[1], outline, title: row.name, lines: [figure, ...(row.doubt ? [`Doubtful default: ${row.doubt}`] : [])] };
    });
    const title = `Methane emitted by country in ${selection.year}: ${selectionWords()}`;
    changeChart("countries", { title, stops, series: [...areas, marks].filter((each) => each.x.length) });
  }

  search.addEventListener("input", () => showTable(false));
  return () => {
    byId("countries-title").textContent = `Each country in ${selection.year}: ${selectionWords()}`;
    byId("countries-note").textContent = !runOf() ? notRunWords()
      : seriesOf(rows[0]) ? "" : "To keep this file small, it lacks the countries under this choice. The table `national_totals` has them.";
    byId("countries-range").hidden = !rows.some((row) => seriesOf(row)?.low);
    showTable(true);
    showMap();
  };
}

if (DATA.countries) views.push(countryView(DATA.countries));
