"""One table through the reader alone, which is many times as fast as a whole check."""

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.files.delimited import read_text
from lfgpipe.inputs.tables.reader import read_table

# The smallest table that each input's first release accepted: a header and two rows
MINIMAL_TABLES = {
    "sites": ("site_id,annual_waste_t,annual_waste_year,food_fraction", "A,1000,2020,0.4", "B,2000,2020,0.5"),
    "cells": ("site_id,cell_id,annual_waste_t", "A,1,1000", "A,2,2000"),
    "waste": ("site_id,year,waste_t", "A,2019,1000", "A,2020,2000"),
    "gas": ("site_id,year,lfg_m3_per_h", "A,2019,10", "A,2020,20"),
    "projects": ("site_id,status,start_year", "A,operational,2010", "B,operational,2012"),
    "national_waste": ("year,waste_t", "2019,1000000", "2020,1000000"),
    "official_totals": ("year,ch4_emitted_t", "2019,10", "2020,20"),
    "reported_emissions": ("reporting_id,year,ch4_emitted_t", "A,2019,10", "A,2020,20"),
    "observed_emissions": ("site_id,date,ch4_kg_per_h", "A,2020-03-01,10", "A,2020-04-01,20"),
    "corrections": ("site_id,column,old_value,new_value,reason", "A,name,,North,Permit", "B,name,,South,Permit"),
}


def read_with_problems(text, table="sites", **options):
    """(the file's content, code → message of its warnings and errors)."""
    problems = Problems()
    content = read_input(text, table, problems, **options)
    found = problems.frame().query("severity != 'info'")
    return content, dict(zip(found["code"], found["message"], strict=True))


def read_input(text, table="sites", problems=None, country=None, strict=None, **reading):
    options = ReadOptions(**reading).in_run(country, strict)
    grid = read_text(text.encode(), "f.csv", "", options, f"read.{table}")
    return read_table([grid], table, "f.csv", options, problems or Problems())


def read_strictly(text, table="sites", **options):
    """(the tables, the warnings and errors)."""
    problems = Problems()
    tables = read_input(text, table, problems, strict=True, **options).tables
    return tables, problems.frame().query("severity != 'info'")


def errors_in(text, table="sites", **options):
    return read_strictly(text, table, **options)[1].query("severity == 'error'")
