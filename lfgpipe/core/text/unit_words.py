"""Units as people write them: in several languages, with a multiplier and a period."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple, TypeVar

from lfgpipe.core.text.names import plain

Meaning = TypeVar("Meaning")

# Metric in most of the world, and short in the United States.
BARE_TON = "ton"
MASSES = ("t", BARE_TON, "short_ton", "kg", "kt", "Mt")
OF_WASTE = (*MASSES, "m3", "yd3")

_QUANTITIES = {
    "t": "t, tonne, tonnes, metric ton, metric tons, metric tonne, metric tonnes, tonelada, toneladas, tn, "
    "toneladas métricas, tonnen, tonnellate, tona, tone, tony, tun, tonn, tấn, т, тонн, тонна, тонны, 吨, 噸, 公噸, "
    "公吨, トン, 톤, ตัน, طن, τόνοι",
    BARE_TON: "ton, tons",
    "short_ton": "short ton, short tons, US ton, US tons",
    "kg": "kg, kgs, kilogram, kilograms, kilogramos, quilogramas, кг, 千克, 公斤",
    "kt": "kt, Gg, kilotonne, kilotonnes, ktonnes",
    "Mt": "Tg, megatonne, megatonnes",
    "m3": "m3, cubic metre, cubic metres, cubic meter, cubic meters, cu m, metros cúbicos, mètres cubes, м3, куб м, "
    "立方米, Nm3",
    "yd3": "yd3, cubic yard, cubic yards, cu yd",
    "m": "m, metre, metres, meter, meters, metros, м, 米",
    "ft": "ft, feet",
    "mm": "mm, мм, 毫米",
    "cm": "cm",
    "in": "in, inch, inches",
    "ha": "ha, hectare, hectares, hectáreas, hektar, га, 公顷",
    "m2": "m2, square metres, square meters, sq m, м2, 平方米",
    "acre": "acre, acres",
    "C": "deg C, Celsius",
    "F": "deg F, Fahrenheit",
    "fraction": "fraction",
    "percent": "percent, per cent, pct",
    "cfm": "cfm",
    "scfm": "scfm",
    "mmscfd": "mmscfd",
    "t/yr": "tpa, tpy",
    "t/day": "tpd",
}
# Their case or their sign tells them apart: Mg is a tonne, and MT may be a metric ton or a million.
_SYMBOLS = {"Mt": "Mt", "Mg": "t", "%": "percent", "°C": "C", "°F": "F", "C": "C", "F": "F", "K": "K"}
_PERIODS = {
    "yr": "yr, y, a, year, annum, año, an, année, anno, Jahr, yıl, tahun, thn, god, rok, năm, год, г, 年, 년, ปี",
    "month": "month, mo, mes, mois, Monat, ay, bulan, месяц, мес, 月, 월",
    "week": "week, wk, semana, semaine, Woche, hafta, minggu",
    "day": "day, d, día, jour, j, Tag, gün, hari, ngày, сутки, сут, день, 日, 天, 일, วัน",
    "h": "h, hr, hour, hora, heure, ч, 小时",
    "min": "min, minute",
}
_MULTIPLES = {
    1e3: "thousand, thousands, mil, miles, milhares, milliers, tausend, tsd, bin, ribu, tys, тыс, тысяч, 千, 천",
    1e4: "万, 萬, 만",
    1e5: "lakh, lakhs",
    1e6: "million, millions, millones, milhões, millionen, mio, milyon, juta, млн, 百万",
}
_PER = re.compile(r"\s*/\s*|\s+(?:per|por|par|pro|al|a|в)\s+(?!cent)|每", re.IGNORECASE)
_POWER = re.compile(r"[x×*]?\s*(?:10\^(?P<exponent>\d)|1e(?P<e>\d)|(?:1|['’])?(?P<zeros>(?:[ ,.'’]?0){1,12})s?)\s*(.+)")
# What is measured may follow the unit. CO2e may not, as it is another quantity.
_SUBSTANCE = re.compile(
    r"\s+(?:of |de )?(?:ch4|methane|metano|lfg|waste|msw|residuos|resíduos|déchets|wet|vol\.?|by volume|v/v)"
    r"(?=$|\s*/| per )",
    re.IGNORECASE,
)
_SUPERSCRIPT = re.compile("(?<=10)(?=[²³⁴⁵⁶])")


def _by_word(table: dict[Meaning, str]) -> dict[str, Meaning]:
    return {plain(word): meaning for meaning, words in table.items() for word in words.split(", ")}


_QUANTITY_OF, _PERIOD_OF, _MULTIPLE_OF = _by_word(_QUANTITIES), _by_word(_PERIODS), _by_word(_MULTIPLES)


class Unit(NamedTuple):
    """`万吨/年` is 10,000 of `t/yr`."""

    multiple: float
    name: str

    @property
    def quantity(self) -> str:
        """The name without its period."""
        return self.name.partition("/")[0]


def _quantity(text: str) -> str | None:
    if re.search(r"[^\w\s.\u0e31-\u0e4e-]", text):
        return _SYMBOLS.get(text.replace(" ", ""))
    return _SYMBOLS.get(text) or _QUANTITY_OF.get(plain(text))


def _amount(text: str) -> Unit | None:
    """A quantity, with any multiplier before it."""
    if name := _quantity(text):
        return Unit(1, name)
    if power := _POWER.fullmatch(text):
        exponent = int(power["exponent"] or power["e"] or power["zeros"].count("0"))
        name = _quantity(power[4].removeprefix("of "))
        return Unit(10.0**exponent, name) if name else None
    for cut in range(1, len(text)):
        multiple = _MULTIPLE_OF.get(plain(text[:cut]))
        if multiple and (name := _quantity(re.sub(r"^\W*((of|de) )?", "", text[cut:]))):
            return Unit(multiple, name)
    return None


@lru_cache(maxsize=1 << 12)
def parse_unit(text: str) -> Unit | None:
    """None unless the whole text is a unit."""
    if len(text) > 60:
        return None
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub("^", text).replace("º", "°")).strip("()[]（） ")
    amount, *periods = _PER.split(re.sub(r"^(in|en|em) (?=\S)", "", _SUBSTANCE.sub("", text)))
    unit = _amount(amount)
    if not unit or not periods:
        return unit
    period = _PERIOD_OF.get(plain(periods[0]))
    return Unit(unit.multiple, f"{unit.name}/{period}") if period and len(periods) == 1 else None


def has_multiplier(text: str) -> bool:
    """Whether a unit that is not known still says 'thousands' or the like, as in '1000 people'."""
    words = re.findall(r"\w+", text)
    return bool(re.search(r"000|[千万萬천만]", text)) or any(plain(word) in _MULTIPLE_OF for word in words)


def mass_within(sentence: str) -> Unit | None:
    """The longest run of words in a sentence that is a unit of waste."""
    words = re.split(r"[\s:;：()（）]+", sentence)[:200]
    runs = (" ".join(words[i : i + n]).strip(".,。") for n in (5, 4, 3, 2, 1) for i in range(len(words) - n + 1))
    return next((unit for unit in map(parse_unit, runs) if unit and unit.quantity in OF_WASTE), None)


def unit_in(title: str) -> Unit | None:
    """The unit that a title is, or that it ends with: in brackets, or after a comma or 'in'."""
    ends = re.findall(r"[(\[（]([^()\[\]（）]+)[)\]）]", title)[::-1]
    ends += re.split(r", |: |：| (?:in|en|em) ", title)[:0:-1]
    return next(filter(None, map(parse_unit, (title, *ends))), None)
