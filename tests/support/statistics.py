"""Made-up waste statistics, in each of the layouts that Eurostat and the OECD publish."""

import openpyxl
import pandas as pd

YEARS = (2000, 2001, 2002, 2003)
# Area → (landfilled, generated), in thousands of tonnes. None is not available.
FIGURES = {
    "PL": ((6000, 5500, None, 4000), (12000, 12100, 12200, 12300)),
    "EL": ((4000, 3900, 3800, 950), (4200, 4300, 4400, 4500)),
    "MT": ((None, None, 200, 210), (220, 230, 240, 250)),
    "EU27_2020": ((90000, 80000, 70000, 60000), (200000, 200000, 200000, 200000)),
}
NAMES = {"PL": "Poland", "EL": "Greece", "MT": "Malta", "EU27_2020": "European Union - 27 countries (from 2020)"}
ALPHA_3 = {"PL": "POL", "EL": "GRC", "MT": "MLT", "EU27_2020": "OECDE"}
OPERATIONS = {"DSP_L_OTH": "Disposal - landfill and other (D1-D7, D12)", "GEN": "Waste generated"}
MEASURES = {"DSP_L_OTH": ("LANDFILL", "Landfill"), "GEN": ("MUNICIPAL", "Municipal waste generated")}


def _lines(figures=FIGURES):
    return [(code, area, pair[n]) for n, code in enumerate(OPERATIONS) for area, pair in figures.items()]


def _cells():
    return [(code, area, *cell) for code, area, line in _lines() for cell in zip(YEARS, line, strict=True)]


def _csv(header, rows):
    return header + "\n" + pd.DataFrame(rows, dtype=object).to_csv(index=False, header=False)


def tsv(figures=FIGURES, years=YEARS):
    """The API's file. Each line comes with a decoy in kilograms per head, and one of another operation."""
    rows = [["freq,wst_oper,unit,geo\\TIME_PERIOD", *(f"{year} " for year in years)]]
    for code, area, line in _lines(figures):
        rows.append([f"A,{code},KG_HAB,{area}", *(": " if kt is None else "7 " for kt in line)])
        flagged = (": c" if kt is None else f"{kt} {flag}" for kt, flag in zip(line, ("", "e", "be", ""), strict=False))
        rows.append([f"A,{code},THS_T,{area}", *flagged])
    rows += [[f"A,RCY,THS_T,{area}", *["9 "] * len(years)] for area in figures]
    return "".join("\t".join(row) + "\r\n" for row in rows)


def web_export():
    rows = [
        (year, NAMES[area], OPERATIONS[code], "Thousand tonnes", ":" if kt is None else f"{kt:,}", "")
        for code, area, year, kt in _cells()
    ]
    return _csv('"TIME","GEO","WST_OPER","UNIT","Value","Flag and Footnotes"', rows)


def sdmx_csv():
    rows = [
        ("ESTAT:ENV_WASMUN(1.0)", "A:Annual", f"{code}:{OPERATIONS[code]}", "THS_T", f"{area}:{NAMES[area]}", *cell, "")
        for code, area, *cell in _cells()
    ]
    return _csv("DATAFLOW,freq,wst_oper,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", rows)


def oecd_stat():
    rows = [
        (ALPHA_3[area], NAMES[area], *MEASURES[code], year, year, "TONNE", "Tonnes", 3, "Thousands", kt, "E")
        for code, area, year, kt in _cells()
    ]
    rows.append(("POL", "Poland", "LANDF_SHARE", "% Landfill", 2002, 2002, "PC", "Percentage", 0, "Units", 50, ""))
    return _csv("COU,Country,VAR,Variable,YEA,Year,Unit Code,Unit,PowerCode Code,PowerCode,Value,Flag Codes", rows)


def oecd_explorer():
    rows = [("DATAFLOW", "POL", "Poland", "LANDFILL", "Landfill", "PT_WST_TR", 2002, "", 50, "", 0)]
    rows += [
        ("DATAFLOW", ALPHA_3[area], NAMES[area], *MEASURES[code], "T", year, "", kt, "", 3)
        for code, area, year, kt in _cells()
    ]
    header = "STRUCTURE,REF_AREA,Reference area,MEASURE,Measure,UNIT_MEASURE,TIME_PERIOD,Time period,OBS_VALUE"
    return _csv(header + ",Observation value,UNIT_MULT", rows)


def browser_workbook(path, transposed=False):
    """The data browser's spreadsheet: a sheet for each operation, and a column of flags after each of figures."""
    book = openpyxl.Workbook()
    for row in (["Structure"], [None, "Waste management operations", OPERATIONS["GEN"]], [None, "Time", "2000"]):
        book.active.append(row)
    for n, operation in enumerate(OPERATIONS.values()):
        by_area = {NAMES[area]: pair[n] for area, pair in FIGURES.items()}
        table = pd.DataFrame(by_area, list(map(str, YEARS)), dtype=object)
        table, across, down = (table, "GEO (Labels)", "TIME") if transposed else (table.T, "TIME", "GEO (Labels)")
        rows = [["Dataset:", "[env_wasmun]"], [], ["Time frequency", None, "Annual"]]
        rows += [["Waste management operations", None, operation], ["Unit of measure", None, "Thousand tonnes"], []]
        rows += [[across, *(cell for name in table for cell in (name, None))], [down]]
        rows += [[name, *(cell for kt in line for cell in (kt or ":", "e"))] for name, *line in table.itertuples()]
        rows += [[], ["Special value"], [":", "not available"], ["Observation flags:"], ["e", "estimated"]]
        sheet = book.create_sheet(f"Sheet {n + 1}")
        for row in rows:
            sheet.append(row)
    book.save(path)
