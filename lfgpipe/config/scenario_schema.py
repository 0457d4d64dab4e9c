"""The `scenarios` section: measures taken from a year on, at the sites that match a filter."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from lfgpipe.config.value_checks import Section, checked
from lfgpipe.core.columns import COMPONENTS, FIRST_YEAR, LAST_YEAR, SITES
from lfgpipe.core.errors import suggestion

# kind → the keys that it needs, and those that it may have
_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "collection": ({"efficiency"}, set()),
    "diversion": ({"fraction"}, {"full_year", "components"}),
    "cover": ({"oxidation_fraction"}, set()),
    "close": (set(), set()),
    "upgrade": (set(), {"site_type"}),
    "growth": ({"growth_per_yr"}, set()),
}


class Measure(Section):
    """One measure of a scenario."""

    kind: Literal["collection", "diversion", "cover", "close", "upgrade", "growth"] = Field(description="What is done")
    from_year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR, description="The first year that it changes")
    where: dict[str, Any] = Field(
        {}, description="Site columns to test, each with a value, a list or `{min: …, max: …}`"
    )
    efficiency: float | None = Field(None, ge=0, le=1, description="For `collection`: the lowest efficiency")
    fraction: float | None = Field(None, ge=0, le=1, description="For `diversion`: the share kept out in the end")
    full_year: int | None = Field(None, le=9999, description="For `diversion`: the year in which that share is reached")
    components: list[str] = Field(["food", "garden"], description="For `diversion`: what is kept out")
    oxidation_fraction: float | None = Field(None, ge=0, le=1, description="For `cover`: the lowest oxidation")
    site_type: Literal["managed", "semi_aerobic", "active_aeration"] = Field(
        "managed", description="For `upgrade`: what the site becomes"
    )
    growth_per_yr: float | None = Field(None, ge=-0.5, le=0.5, description="For `growth`: the new yearly growth")

    @field_validator("where")
    @classmethod
    def _filter(cls, where: dict[str, Any]) -> dict[str, Any]:
        out: dict[str, Any] = {}
        for name, test in where.items():
            if name not in SITES:
                raise ValueError(f"'{name}' is not a site column. {suggestion(name, SITES)}")
            if not isinstance(test, dict):
                out[name] = [checked(SITES[name], each) for each in (test if isinstance(test, list) else [test])]
            elif test and test.keys() <= {"min", "max"} and not SITES[name].is_text:
                out[name] = {end: checked(SITES[name], value) for end, value in test.items()}
            else:
                raise ValueError(f"{name} takes a value, a list or, for numbers, {{min: …, max: …}}.")
        return out

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        needed, optional = _KEYS[self.kind]
        fields = type(self).model_fields
        given = {key for key in self.model_fields_set if getattr(self, key) != fields[key].default}
        if missing := needed - given:
            raise ValueError(f"a {self.kind} measure needs `{missing.pop()}`.")
        if extra := given - needed - optional - {"kind", "from_year", "where"}:
            raise ValueError(f"`{min(extra)}` does not apply to a {self.kind} measure. Remove it.")
        if self.full_year is not None and self.full_year < self.from_year:
            raise ValueError("`full_year` is before `from_year`. Swap or correct them.")
        for component in set(self.components) - set(COMPONENTS):
            raise ValueError(f"'{component}' is not a waste component. {suggestion(component, COMPONENTS)}")
        return self


def moves_waste(measures: list[Measure]) -> bool:
    """Whether the measures change how much waste a site takes, and so what is left for the stand-ins."""
    return any(measure.kind in ("close", "growth") for measure in measures)


class Scenario(Section):
    """A set of measures, whose results are compared with `baseline`."""

    title: str | None = Field(
        None, max_length=80, description="The scenario's name in the report; by default its key in words"
    )
    measures: list[Measure] = Field(min_length=1, description="What is done, in order")
    models: Literal["all", "headline"] = Field(
        "all", description="The models that run it: `all`, or the `headline` and those beside it"
    )
