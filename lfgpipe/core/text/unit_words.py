"""Units as people write them: in several languages, with a multiplier and a period."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from lfgpipe.core.text import vocabulary

# Metric in most of the world, and short in the United States.
BARE_TON = "ton"
MASSES = ("t", BARE_TON, "short_ton", "kg", "kt", "Mt")
OF_WASTE = (*MASSES, "m3", "yd3")

# The meanings in data/words/units.csv
_QUANTITIES = (
    *OF_WASTE, "m", "ft", "mm", "cm", "in", "ha", "m2", "acre", "C", "F", "fraction", "percent", "cfm", "scfm",
    "mmscfd", "t/yr", "t/day",
)  # fmt: skip
_PERIODS = ("yr", "month", "week", "day", "h", "min")
_MULTIPLES = ("1000", "10000", "100000", "1000000")
# Case-sensitive symbols: Mg is a tonne, and MT may be a metric ton or a million tonnes.
_SYMBOLS = {"Mt": "Mt", "Mg": "t", "%": "percent", "°C": "C", "°F": "F", "C": "C", "F": "F", "K": "K"}
_PER = r"(?i)\s*/\s*|\s+@units:per\s+(?!cent)|@units:per_sign"
_POWER = re.compile(r"[x×*]?\s*(?:10\^(?P<exponent>\d)|1e(?P<e>\d)|(?:1|['’])?(?P<zeros>(?:[ ,.'’]?0){1,12})s?)\s*(.+)")
# The substance may follow the unit, as in 't CH4'. CO2e is excluded, as it is another quantity.
_SUBSTANCE = r"(?i)\s+(?:@units:of )?@units:substance(?=$|\s*/| per )"
_SUPERSCRIPT = re.compile("(?<=10)(?=[²³⁴⁵⁶])")


class Unit(NamedTuple):
    """`万吨/年` is 10,000 of `t/yr`."""

    multiple: float
    name: str

    @property
    def quantity(self) -> str:
        """The name without its period."""
        return self.name.partition("/")[0]


PERCENT = Unit(1, "percent")


def _quantity(text: str) -> str | None:
    if re.search(r"[^\w\s.\u0e31-\u0e4e-]", text):
        return _SYMBOLS.get(text.replace(" ", ""))
    return _SYMBOLS.get(text) or vocabulary.meaning_of(text, "units", *_QUANTITIES)


def _amount(text: str) -> Unit | None:
    """A quantity, with any multiplier before it."""
    if name := _quantity(text):
        return Unit(1, name)
    if power := _POWER.fullmatch(text):
        exponent = int(power["exponent"] or power["e"] or power["zeros"].count("0"))
        name = _quantity(power[4].removeprefix("of "))
        return Unit(10.0**exponent, name) if name else None
    for cut in range(1, len(text)):
        multiple = vocabulary.meaning_of(text[:cut], "units", *_MULTIPLES)
        if multiple and (name := _quantity(vocabulary.regex(r"^\W*(@units:of )?").sub("", text[cut:]))):
            return Unit(float(multiple), name)
    return None


@lru_cache(maxsize=1 << 12)
def parse_unit(text: str) -> Unit | None:
    """Parse a unit such as '1000 t/yr'. None unless the whole text is a unit."""
    if len(text) > 60:
        return None
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub("^", text).replace("º", "°")).strip("()[]（） ")
    text = vocabulary.regex(r"^@units:before_unit (?=\S)").sub("", vocabulary.regex(_SUBSTANCE).sub("", text))
    amount, *periods = vocabulary.regex(_PER).split(text)
    unit = _amount(amount)
    if not unit or not periods:
        return unit
    period = vocabulary.meaning_of(periods[0], "units", *_PERIODS)
    return Unit(unit.multiple, f"{unit.name}/{period}") if period and len(periods) == 1 else None


def has_multiplier(text: str) -> bool:
    """Whether a text contains a multiplier, as '1000 people' does, even if its unit is unknown."""
    parts = {*re.findall(r"\w+", text), *text}  # In scripts without spaces, one character is a multiplier.
    return "000" in text or any(vocabulary.meaning_of(part, "units", *_MULTIPLES) for part in parts)


def mass_within(sentence: str) -> Unit | None:
    """The longest run of words in a sentence that is a unit of waste."""
    words = re.split(r"[\s:;：()（）]+", sentence)[:200]
    runs = (" ".join(words[i : i + n]).strip(".,。") for n in (5, 4, 3, 2, 1) for i in range(len(words) - n + 1))
    return next((unit for unit in map(parse_unit, runs) if unit and unit.quantity in OF_WASTE), None)


def unit_in(title: str) -> Unit | None:
    """The unit that a title is, or that it ends with: in brackets, or after a comma or 'in'."""
    ends = re.findall(r"[(\[（]([^()\[\]（）]+)[)\]）]", title)[::-1]
    ends += vocabulary.regex(", |: |：| @units:before_unit ").split(title)[:0:-1]
    return next(filter(None, map(parse_unit, (title, *ends))), None)
