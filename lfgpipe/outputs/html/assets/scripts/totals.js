"use strict";
// The national figures, the comparison of the models and the scenarios' savings, for the selection.

const MODELS_AT_FIRST = 4;
const UNCOUNTED_YEARS = new Map(TOTALS.uncountedYears);
const YEAR_TABLE = new DataTable("years");
const inUnit = (values, factor) => values.map((value) => value / factor);
const line = (name, values, factor, colour, dash = "solid") => ({ kind: "line", name, x: TOTALS.years, y: inUnit(values, factor), colour, dash });
const largestOf = (runs, quantity) => Math.max(0, ...runs.map((run) => Math.max(...run[quantity])));

function savingWords(run, index) {
  const [verb, total] = [run.avoidedToDate[index] < -1e-7 ? "adds" : "avoids", Math.abs(run.avoidedToDate[index])];
  return [`By ${TOTALS.years[index]} it ${verb} `, make("b", {}, `${mass(total)} of methane`), ` in all (${mass(total * TOTALS.gwp)} CO2e).${UNCOUNTED_YEARS.get(run.scenario)}`];
}

function showFigure() {
  const [run, { model, year, index }] = [runOf(), selection];
  byId("chosen").textContent = run ? `${tonnes(run.emitted[index])} t CH4 emitted in ${year}` : "Not run";
  byId("chosen-title").textContent = `${selectionWords()}, ${year}`;
  if (!run) return byId("chosen-figures").replaceChildren(make("p", {}, notRunWords()));
  const range = (factor) => (run.low ? `, with a 95% range of ${tonnes(run.low[index] * factor)} to ${tonnes(run.high[index] * factor)} t` : "");
  const figures = [
    ["Methane emitted", [make("b", {}, `${tonnes(run.emitted[index])} t`), range(1)]],
    ["CO2 equivalent", [`${tonnes(run.emitted[index] * TOTALS.gwp)} t`, range(TOTALS.gwp)]],
    ["Methane generated", [`${tonnes(run.generated[index])} t, of which ${tonnes(run.recovered[index])} t is recovered and ${tonnes(run.oxidised[index])} t oxidised`]],
    run.avoided && ["The scenario's saving", [`${tonnes(run.avoided[index])} t CH4 in ${year}. `, ...savingWords(run, index)]],
    OUTSIDE_DOMAIN.get(model) && ["Caution", ["This model is used outside the country or climate that it was made for."]],
  ];
  const items = figures.filter(Boolean).flatMap(([term, content]) => [make("dt", {}, term), make("dd", {}, ...content)]);
  byId("chosen-figures").replaceChildren(make("dl", {}, ...items));
}

function showNationalChart() {
  const [run, baseline] = [runOf(), runOf(selection.model, BASELINE)];
  const [factor, y_label] = yearlyUnit(Math.max(...baseline.generated));
  const series = [];
  if (run?.low) {
    const name = selection.scenario === BASELINE ? "95% range" : `95% range (${scenarioWords()})`;
    series.push({ ...line(name, run.low, factor, SKY), kind: "band", high: inUnit(run.high, factor) });
  }
  TOTALS.scenarios.slice(1).forEach(([scenario, title], i) => {
    const [colour, dash] = [DATA.palette.colours[2 + (i % 4)], DATA.palette.dashes[1 + (i % 3)]];
    if (runOf(selection.model, scenario)) series.push(line(title, runOf(selection.model, scenario).emitted, factor, colour, dash));
  });
  [HEADLINE, ...TOTALS.besideHeadline].filter((model) => model !== selection.model).forEach((model, i) => {
    series.push(line(`Baseline (${model})`, runOf(model, BASELINE).emitted, factor, GREY, DATA.palette.dashes[i % 4]));
  });
  series.push(line(`Baseline (${selection.model})`, baseline.emitted, factor, BLUE));
  if (TOTALS.official.length) {
    const [x, y] = [TOTALS.official.map((row) => row.year), TOTALS.official.map((row) => row.tonnes / factor)];
    series.push({ kind: "points", name: "Official figures", x, y, colour: BLACK, size: 6 });
  }
  changeChart("national", { title: `Methane emitted: ${selection.model}`, series, y_label, marked: selection.year });
}

function showFateChart() {
  const run = runOf();
  const [factor, y_label] = yearlyUnit(run ? Math.max(...run.generated) : 0);
  const layers = run ? [["Emitted", run.emitted, RED], ["Oxidised in the cover", run.oxidised, ORANGE], ["Collected and burnt", run.destroyed, BLUE]] : [];
  const series = layers.map(([name, values, colour]) => ({ ...line(name, values, factor, colour), kind: "stack" }));
  changeChart("fate", { title: `Where the methane goes: ${selectionWords()}${run ? "" : " (not run)"}`, series, y_label });
}

function showYearTable() {
  const run = runOf();
  const others = run?.avoided
    ? [["avoided", "ch4_avoided_t", "CH4 avoided (t)"], ["avoidedToDate", "cumulative_ch4_avoided_t", "CH4 avoided to date (t)"]]
    : [];
  const behind = [["generated", "ch4_generated_t", "CH4 generated (t)"], ["recovered", "ch4_recovered_t", "CH4 recovered (t)"]];
  // The table has room for the savings or for the gas behind the emission. A saved table has both.
  const columns = [
    { name: "year", title: "Year", number: String, value: (i) => TOTALS.years[i] },
    ...emissionColumns((i, part) => run[part][i], run?.low),
    ...behind.map(([part, name, title]) => ({ name, title: others.length ? undefined : title, number: tonnes, value: (i) => run[part][i] })),
    ...others.map(([part, name, title]) => ({ name, title, number: tonnes, value: (i) => run[part][i] })),
    ...selectionColumns(),
  ];
  byId("years-title").textContent = `Totals by year: ${selectionWords()}`;
  byId("years-note").textContent = !run ? notRunWords()
    : run.low ? "The low and high ends are those of the 95% range."
    : DATA.countries ? "The sum of several countries has no range."
    : "No range was worked out for this model. The config's `uncertainty` names the models that get one.";
  byId("years-note").append(run?.avoided && UNCOUNTED_YEARS.get(run.scenario) ? ` “To date” counts from ${TOTALS.years[0]}.` : "");
  YEAR_TABLE.show(run ? [...TOTALS.years.keys()] : [], columns, { isCurrent: (i) => i === selection.index });
}

// A curve that is highest at an end of the run's years has its peak beyond them, or has none.
function peakWords(generated) {
  const [peak, last] = [Math.max(...generated), generated.length - 1];
  const index = generated.findIndex((value) => value >= peak * (1 - 1e-9));
  if (!peak || !last) return "";
  if (index === last) return `still rising in ${TOTALS.years[last]}`;
  return index ? String(TOTALS.years[index]) : `${TOTALS.years[0]} or earlier`;
}

function showModels() {
  const { year, index } = selection;
  const [run, headline] = [MODELS.filter((model) => runOf(model)).map((model) => runOf(model)), runOf(HEADLINE)];
  const ranked = run.sort((a, b) => b.emitted[index] - a.emitted[index]);
  const labels = ranked.map(({ model }) => model + (OUTSIDE_DOMAIN.get(model) ? " †" : "") + (model === HEADLINE ? " (headline)" : ""));
  const [factor, y_label] = yearlyUnit(Math.max(0, ...ranked.map((each) => each.generated[index])));
  const bars = (name, quantity, colour) => ({ kind: "bars", name, x: labels, y: ranked.map((each) => each[quantity][index] / factor), colour });
  const series = [bars("Generated", "generated", SKY), bars("Emitted", "emitted", RED)];
  changeChart("models", { title: `The models in ${year}: ${scenarioWords()}`, series, y_label, height: 130 + 22 * labels.length });
  byId("models-title").textContent = `Each model in ${year}: ${scenarioWords()}`;
  for (const row of byId("model-rows").rows) {
    const each = runOf(row.dataset.model);
    const emitted = each?.emitted[index];
    const ratio = each && headline?.emitted[index] ? (emitted / headline.emitted[index]).toFixed(2) : "";
    const texts = each ? [tonnes(emitted), tonnes(emitted * TOTALS.gwp), ratio, peakWords(each.generated)] : ["not run", "", "", ""];
    texts.forEach((text, i) => (row.cells[i + 1].textContent = text));
    row.ariaCurrent = row.dataset.model === selection.model ? "true" : null;
  }
}

const OVERLAY_BOXES = [...byId("overlay-models").querySelectorAll("input")];

function showOverlay() {
  const choice = byId("overlay-quantity");
  const runs = OVERLAY_BOXES.filter((box) => box.checked).map((box) => runOf(box.value)).filter(Boolean);
  const [factor, y_label] = yearlyUnit(largestOf(runs, choice.value));
  const { colours, dashes } = DATA.palette;
  const series = runs.map((run, i) => ({
    ...line(run.model, run[choice.value], factor, colours[i % colours.length], dashes[Math.floor(i / colours.length) % dashes.length]),
    width: run.model === selection.model ? 3.5 : 1.8,
  }));
  const missing = OVERLAY_BOXES.filter((box) => box.checked && !runOf(box.value)).map((box) => box.value);
  byId("overlay-note").textContent = missing.length ? `This scenario was not run under ${missing.join(", ")}.` : "";
  changeChart("overlay", { title: `Methane ${choice.value} under the ticked models: ${scenarioWords()}`, series, y_label });
}

let tickedFor;
function tickChosenModel() {
  if (tickedFor !== selection.model) OVERLAY_BOXES.find((box) => box.value === selection.model).checked = true;
  tickedFor = selection.model;
}

function showSavings() {
  for (const part of document.querySelectorAll("[data-scenario]")) {
    const { scenario } = part.dataset;
    const last = TOTALS.years.length - 1;
    const indices = (run) => (selection.index < last && tonnes(run.avoidedToDate[selection.index]) !== "0" ? [selection.index, last] : [last]);
    const runs = [...new Set([selection.model, HEADLINE, ...TOTALS.besideHeadline])].map((model) => runOf(model, scenario)).filter(Boolean);
    const paragraphs = runs.map((run) => make("p", {}, `Under ${run.model}: `, ...indices(run).flatMap((i) => [...savingWords(run, i), " "])));
    part.querySelector(".saving").replaceChildren(...(runOf(selection.model, scenario) ? [] : [make("p", {}, notRunWords(scenario))]), ...paragraphs);
    part.querySelectorAll("[data-model]").forEach((table) => (table.hidden = table.dataset.model !== selection.model));
  }
}

CHARTS.set("overlay", { name: "overlay", title: "", series: [], x_label: "", height: 420, panels: [] });
OVERLAY_BOXES.forEach((box, i) => (box.checked = i < MODELS_AT_FIRST));
for (const [id, checked] of [["overlay-all", true], ["overlay-none", false]]) {
  byId(id).addEventListener("click", () => {
    OVERLAY_BOXES.forEach((box) => (box.checked = checked));
    byId("overlay").dispatchEvent(new Event("change"));
  });
}
byId("overlay").addEventListener("change", () => {
  showOverlay();
  drawNamed("overlay");
});
views.push(showFigure, showNationalChart, showFateChart, showYearTable, showModels, tickChosenModel, showOverlay, showSavings);
