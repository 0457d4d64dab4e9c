"""The `read` section: how a file that is not in the native layout is to be read."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    field_validator,
    model_serializer,
    model_validator,
)

from lfgpipe.config.value_checks import Section
from lfgpipe.core import units
from lfgpipe.core.columns import SUMMABLE, Column
from lfgpipe.core.text.unit_words import parse_unit

Texts = Annotated[list[str], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]

# (input, a name that may stand in place of its file) → the address of a published file
ADDRESSES = {
    ("projects", "lmop"): "https://www.epa.gov/system/files/documents/2024-09/lmopcompositedata.xlsx",
    ("national_waste", "eurostat"): (
        "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data/env_wasmun/?format=TSV&compressed=false"
    ),
}
# the address of a published list of sites → the name in `ADDRESSES` of the project file that is published with it
PROJECTS_OF_LIST = {"https://www.epa.gov/system/files/documents/2024-09/landfilllmopdata.xlsx": "lmop"}


def _reference(part: Any) -> Any:
    """In a list of columns, `{letter: AB}` stands for `$AB`."""
    return f"${part['letter']}".upper() if isinstance(part, dict) and part.keys() == {"letter"} else part


def _known_encoding(name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not an encoding. Write one such as utf-8 or cp1252.") from None
    return name


EncodingName = Annotated[str | None, AfterValidator(_known_encoding)]


class Lookup(Section):
    """A second table, in which a column's cells are looked up."""

    file: str = Field(min_length=1, description="The table's path, relative to the config, or its URL")
    key: str = Field(min_length=1, description="The header of the key column")
    value: str = Field(min_length=1, description="The header of the value column")
    sheet: str | None = Field(None, description="The sheet, layer or file within a zip; found if left out")
    encoding: EncodingName = Field(None, description="The text encoding, such as cp1252; detected if left out")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark; detected if left out")

    @field_validator("file", mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return str(given) if isinstance(given, PurePath) else given


class ColumnMap(Section):
    """Where your file has this column. A header or a list is short for `{column: …}`, and null leaves it unread."""

    column: str | list[str] | None = Field(
        None, description="The column's header, if it differs; or several, to join into an id or add up to a tonnage"
    )
    letter: str | None = Field(
        None, pattern="^[A-Za-z]{1,3}$", description="The column's letter in a spreadsheet, such as AB"
    )
    unread: bool = Field(False, description="Leave the file's column unread")
    unit: str | None = Field(None, description="The unit of the file's numbers, such as kg/day or 10000 t")
    factor: float | None = Field(None, gt=0, description="What the file's numbers are multiplied by")
    density_t_per_m3: float | None = Field(
        None, gt=0, le=3, description="The density, for waste that is given as a volume"
    )
    values: dict[str, str | bool | None] = Field({}, description="The file's words, and what each stands for")
    value: str | bool | None = Field(None, description="One value for every row, in place of a column")
    lookup: Lookup | None = Field(None, description="A second table that says what the cells stand for")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if given is None:
            return {"unread": True}
        return {"column": given} if isinstance(given, str | int | list | tuple) else given

    @field_validator("column", mode="before")
    @classmethod
    def _parts(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        if not given:
            raise ValueError("the list is empty. Name a column, or write null to leave it unread.")
        return [_reference(part) for part in given] if len(given) > 1 else _reference(given[0])

    @property
    def references(self) -> list[str]:
        """The headers of the source columns. A letter is written as in a spreadsheet formula: `$AB`."""
        if self.letter:
            return [f"${self.letter.upper()}"]
        return [self.column] if isinstance(self.column, str) else self.column or []

    @property
    def names_source(self) -> bool:
        return bool(self.references) or self.value is not None

    def over(self, from_layout: "ColumnMap") -> "ColumnMap":
        """Merge this mapping from the config into the layout's. A mapping that names another source replaces it."""
        if self.names_source or self.unread:
            return self
        given = self.model_dump(exclude_none=True) | {"lookup": self.lookup}
        return from_layout.model_copy(update=given | {"values": from_layout.values | self.values})

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("column", "letter", "value") if getattr(self, key) is not None]
        given += ["unread"] if self.unread else []
        if len(given) > 1:
            raise ValueError(f"give `{given[0]}` or `{given[1]}`, not both.")
        return self

    def check_for(self, column: Column) -> None:
        """Raises ValueError if this mapping is not valid for the native column."""
        takes_several = column.name in SUMMABLE or (column.kind == "text" and column.name != "country")
        if len(self.references) > 1 and not self.lookup and not takes_several:
            raise ValueError(
                "only an id or a name can be joined from several columns, and only a tonnage added up. Name one column."
            )
        if self.factor and column.kind not in ("number", "whole"):
            raise ValueError("this column holds no amount. Remove `factor`.")
        if self.unit:
            units.conversion(column.dimension, self.unit, self.density_t_per_m3)
            if self.factor and (unit := parse_unit(self.unit)) and unit.multiple != 1:
                raise ValueError(f"'{self.unit}' has a multiplier already. Remove it or `factor`.")


# A column with its native name and unit.
AS_NAMED = ColumnMap.model_construct()


class RunFacts(NamedTuple):
    """The other config values that affect how a file is read."""

    country: str | None = None
    strict: bool | None = None


class ReadOptions(Section):
    """How to read one input file."""

    layout: Literal["auto", "native", "lmop", "climate_trace", "flight", "carbon_mapper", "unep_mars", "inventory"] = (
        Field(
            "auto",
            description="A publisher's layout; `auto` detects it, and `native` turns that off. "
            "`inventory` is a sheet of the workbook from `init --excel`",
        )
    )
    sheet: str | None = Field(None, description="The sheet, layer or file within a zip; found if left out")
    header_row: int | tuple[int, int] | None = Field(
        None, description="The row of the headers, from 1, or their first and last row; found if left out"
    )
    encoding: EncodingName = Field(None, description="The text encoding, such as cp1252; detected if left out")
    delimiter: str | None = Field(None, min_length=1, max_length=1, description="Detected if left out")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark; detected if left out")
    crs: str | None = Field(None, description="The system of coordinates that are not degrees, such as EPSG:27700")
    columns: dict[str, ColumnMap] = Field({}, description="For each of lfgpipe's columns, where your file has it")
    keep: dict[str, Texts] = Field({}, description="Read only the rows with these values under these headers")
    drop: dict[str, Texts] = Field({}, description="Skip the rows with these values under these headers")
    sum_rows: bool = Field(False, description="Add up several rows for one site, or one site and year")

    _run: RunFacts = PrivateAttr(RunFacts())

    @property
    def run(self) -> RunFacts:
        return self._run

    def in_run(self, country: str | None, strict: bool | None) -> Self:
        """A copy with the config's `country` and `strict`."""
        copy = self.model_copy()
        copy._run = RunFacts(country, strict)
        return copy

    @property
    def filter_headers(self) -> dict[str, str]:
        """Header → `keep` or `drop`, for each header that rows are filtered by."""
        return dict.fromkeys(self.keep, "keep") | dict.fromkeys(self.drop, "drop")

    @field_validator("header_row", mode="before")
    @classmethod
    def _rows(cls, given: Any) -> Any:
        rows = list(given) if isinstance(given, list | tuple) else [given]
        are_rows = len(rows) in (1, 2) and all(str(row).isdecimal() and int(row) > 0 for row in rows)
        if given is not None and not (are_rows and int(rows[0]) <= int(rows[-1])):
            raise ValueError("give a row's number, from 1, or the first and last row of the headers, as [4, 6].")
        return rows if len(rows) == 2 else rows[0]

    @property
    def lookups(self) -> dict[str, Lookup]:
        """Native column → its lookup, for those that have one."""
        return {name: source.lookup for name, source in self.columns.items() if source.lookup}

    def with_lookups(self, lookups: Mapping[str, Lookup]) -> Self:
        """A copy in which these native columns have other lookups."""
        changed = {name: self.columns[name].model_copy(update={"lookup": each}) for name, each in lookups.items()}
        return self.model_copy(update={"columns": self.columns | changed}) if changed else self

    def without_paths(self) -> Self:
        """A copy without the lookups' paths, for comparing configs: a lookup file counts by its content."""
        return self.with_lookups({name: each.model_copy(update={"file": "-"}) for name, each in self.lookups.items()})

    @field_validator("crs")
    @classmethod
    def _code(cls, given: str | None) -> str | None:
        if given is None:
            return None
        if not (code := re.fullmatch(r"(?:(EPSG|ESRI)[: ]*)?([0-9]{4,6})", given.strip().upper())):
            raise ValueError(f"'{given[:60]}' is not the code of a coordinate system. Write one such as EPSG:27700.")
        return f"{code[1] or 'EPSG'}:{code[2]}"


class InputFile(ReadOptions):
    """One of an input's several files, with the keys of `read.<input>` that hold for this file alone."""

    file: str = Field(min_length=1, description="The file's path, relative to the config, or its URL")

    @field_validator("file", mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return str(given) if isinstance(given, PurePath) else given

    @model_serializer(mode="wrap")
    def _only_given(self, dump: Any) -> dict[str, Any]:
        """A default that is written out would override the input's setting when the config is read again."""
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}

    def over(self, shared: ReadOptions) -> ReadOptions:
        """The input's options with this file's in their place. `columns` is replaced column by column."""
        own = {key: getattr(self, key) for key in sorted(self.model_fields_set - {"file"})}
        return shared.model_copy(update=own | {"columns": shared.columns | self.columns})
