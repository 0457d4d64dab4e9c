"use strict";
// The controls Model, Scenario and Year, and the series that they choose.

const TOTALS = DATA.totals;
const MODELS = TOTALS.models.map(([model]) => model);
const [HEADLINE, BASELINE] = [MODELS[0], TOTALS.scenarios[0][0]];
const SCENARIO_TITLES = new Map(TOTALS.scenarios);
const OUTSIDE_DOMAIN = new Map(TOTALS.models);

// `index` is the year's place in each series.
const selection = {};
// The functions that show a part of the page for the selection
const views = [];

const keyOf = (...parts) => JSON.stringify(parts);
const RUNS = new Map(TOTALS.runs.map((run) => [keyOf(run.scenario, run.model), run]));

// A scenario need not have been run under every model, and then there is no series.
const runOf = (model = selection.model, scenario = selection.scenario) => RUNS.get(keyOf(scenario, model));

const scenarioWords = (scenario = selection.scenario) => (scenario === BASELINE ? "baseline" : SCENARIO_TITLES.get(scenario));
const selectionWords = () => `${selection.model}, ${scenarioWords()}`;
const notRunWords = (scenario = selection.scenario) =>
  `The scenario “${SCENARIO_TITLES.get(scenario)}” was not run under ${selection.model}. To run it under every model, give it \`models: all\` in the config.`;

// The columns that say, in a saved table, what its figures are of
const selectionColumns = () => ["model", "scenario"].map((name) => ({ name, value: () => selection[name] }));

// The columns of emitted methane and its CO2e. `at(row, name)` gives a row's `emitted`, `low` or `high`.
function emissionColumns(at, hasRange, when = "") {
  const parts = [["emitted", "t"], ...(hasRange ? [["low", "p2_5_t"], ["high", "p97_5_t"]] : [])];
  return [["ch4_emitted", "CH4", 1], ["co2e", "CO2e", TOTALS.gwp]].flatMap(([name, gas, factor]) =>
    parts.map(([part, ending]) => ({
      name: `${name}_${ending}`,
      title: part === "emitted" ? `${gas} emitted${when} (t)` : `${gas}, ${part} end (t)`,
      number: tonnes,
      value: (row) => (isMissing(at(row, part)) ? null : at(row, part) * factor),
    })),
  );
}

function readControls() {
  const [model, scenario, year] = ["model", "scenario", "year"].map((name) => byId(`choose-${name}`).value);
  Object.assign(selection, { model, scenario, year: Number(year), index: TOTALS.years.indexOf(Number(year)) });
  document.body.classList.toggle("changed", model !== HEADLINE || scenario !== BASELINE || selection.year !== TOTALS.reportYear);
  views.forEach((view) => view());
}
