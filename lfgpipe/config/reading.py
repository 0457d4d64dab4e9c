"""The `read` section: how a file that is not in the native layout is to be read."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from lfgpipe.config.values import Section

Texts = Annotated[list[str], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]

# (input, a name that may stand in place of its file) → the address of a published file
ADDRESSES = {("projects", "lmop"): "https://www.epa.gov/system/files/documents/2024-09/lmopcompositedata.xlsx"}


class ColumnMap(Section):
    """Where one native column comes from. A plain name stands for `{column: name}`."""

    column: str | None = Field(None, description="Its header in the file; the native name if left out")
    unit: str | None = Field(None, description="The unit of the file's numbers")
    density_t_per_m3: float | None = Field(None, gt=0, le=3, description="For waste given as a volume")
    values: dict[str, str | bool | None] = Field({}, description="The file's words, and what each stands for")
    value: str | bool | None = Field(None, description="One value for every row, in place of a column")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"column": given} if isinstance(given, str | int) else given

    @property
    def names_source(self) -> bool:
        return self.column is not None or self.value is not None

    def over(self, layouts: "ColumnMap") -> "ColumnMap":
        """This, from the config, laid over a layout's own. Unless it names another source, it adds to that."""
        if self.names_source:
            return self
        given = self.model_dump(exclude_none=True)
        return layouts.model_copy(update=given | {"values": layouts.values | self.values})

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.column is not None and self.value is not None:
            raise ValueError("give `column` or `value`, not both.")
        return self


# A column that stands under its native name, in its native unit.
AS_NAMED = ColumnMap.model_construct()


class ReadOptions(Section):
    """How to read one input file."""

    layout: Literal["auto", "native", "lmop", "climate_trace", "flight"] = Field(
        "auto", description="A known layout; recognised by its headers if `auto`"
    )
    sheet: str | None = Field(None, description="The sheet, or the file within a zip; found if left out")
    header_row: int | None = Field(None, ge=1, description="The row of the headers, from 1; found if left out")
    encoding: str | None = Field(None, description="Such as cp1252; detected if left out")
    delimiter: str | None = Field(None, min_length=1, max_length=1, description="Detected if left out")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark; detected if left out")
    columns: dict[str, ColumnMap] = Field({}, description="Native column → where it comes from")
    keep: dict[str, Texts] = Field({}, description="Header → values: only rows with one of them are read")
    drop: dict[str, Texts] = Field({}, description="Header → values: rows with one of them are not read")
    sum_rows: bool = Field(False, description="Add up several rows for one site, or one site and year")

    @property
    def filter_headers(self) -> dict[str, str]:
        """Header → `keep` or `drop`, for each header that rows are filtered by."""
        return dict.fromkeys(self.keep, "keep") | dict.fromkeys(self.drop, "drop")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"'{name}' is not an encoding. Write one such as utf-8 or cp1252.") from None
        return name
