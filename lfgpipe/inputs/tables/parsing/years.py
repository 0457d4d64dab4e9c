"""Years as people write them: fiscal, annotated, or of another calendar."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import Any

from lfgpipe.core.columns import FIRST_YEAR, LAST_YEAR
from lfgpipe.core.text import vocabulary
from lfgpipe.inputs.tables.parsing.numbers import usual_digits

BUDDHIST_OFFSET = 543
RULE = "A fiscal year counts as the year in which it starts, and one with a single number, such as FY2020, as stated."

_FOOTNOTE = r"[*†‡]+|[(\[](?:[a-z]|\d{1,2})[)\]]|[a-z]\)|[a-z]/"
_YEAR = (
    r"(?i)(?:(?:@years:year,fiscal,circa|~)[.:_]?\s*)?"
    r"(?P<start>\d{4})(?:\.0)?(?:\s*[-/–—−_]\s*(?P<end>\d{4}|\d\d))?"
    r"(?:\s*(?:@years:year|fy)\.?)?"
    rf"(?:\s*(?:@years:provisional\.?|[(\[]@years:provisional\.?[)\]]|{_FOOTNOTE})){{0,2}}"
)
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹ᵃ-ᶻ⁽⁾]+\\)?")
# Era → the year before its first
ERAS = {"reiwa": 2018, "heisei": 1988, "showa": 1925, "minguo": 1911, "buddhist": -BUDDHIST_OFFSET}
_ERA = f"(@years:{','.join(ERAS)})"
_NUMBER_IN_ERA = r"(?:(\d{1,4})|@years:first_year)\s*@years:year_sign?"
_OF_ERA = rf"(?i)(?:@years:before_era\s*)?{_ERA}\s*{_NUMBER_IN_ERA}|(\d{{4}})\s*{_ERA}"
_YEAR_LIKE = r"(?i)(?<![\d.,])(?:19|20|25)\d\d(?!\d)|^(?:FY ?'?|[HRS])\d\d?(?:[-/]\d\d|@years:year_sign)?$"
_YEAR_WITHIN = r"(?i)(?:FY ?)?(?<!\d)\d{4}(?:[-/–]\d{4}|[-/–]\d\d)?(?!\d)@titles:year_sign?"


def _normalised(text: str) -> str:
    """Normalise a year's text. A superscript digit is a footnote mark, not part of the year."""
    return usual_digits(unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("*", text))).strip()


def _of_era(text: str) -> int | None:
    if not (match := vocabulary.regex(_OF_ERA).fullmatch(text)):
        return None
    era = vocabulary.meaning_of(match[1] or match[4], "years", *ERAS)
    return ERAS[era] + int(match[2] or match[3] or 1) if era else None


@lru_cache(maxsize=1 << 12)
def parse_year(text: str) -> int | None:
    """None unless the text is one year. A span such as 1995-2010 is not, nor is a month such as 2019-03."""
    text = _normalised(text)
    if not (match := vocabulary.regex(_YEAR).fullmatch(text)):
        return _of_era(text)
    start, end = int(match["start"]), match["end"]
    if end and int(end) != (start + 1) % 10 ** len(end):
        return None
    return start


def is_buddhist(year: Any) -> Any:
    """Whether a year, or each of an array, would be from 1900 to 2200 if it were of the Buddhist era."""
    return (year >= 1900 + BUDDHIST_OFFSET) & (year <= LAST_YEAR + BUDDHIST_OFFSET)


def year_in_header(title: str, buddhist: bool = False) -> int | None:
    """The year that heads a column of waste: a year alone, or with `waste` before it or `t` after it."""
    if not any(map(str.isdigit, title)) and not vocabulary.regex("@years:first_year").search(title):
        return None
    bare = re.sub(r"^waste[\W_]*(t[\W_]*)?|[\s_]*(t|\(t\))$(?<!st)", "", title, flags=re.IGNORECASE)
    found = parse_year(title) or parse_year(bare.strip("()[]'. "))
    if found and buddhist and is_buddhist(found):
        return found - BUDDHIST_OFFSET
    return found if found and FIRST_YEAR <= found <= LAST_YEAR else None


def year_and_rest(title: str, buddhist: bool) -> tuple[int, str] | None:
    """The year in a header such as 'Tonnes 2019' or '2019 (kt)', and the words beside it."""
    if year := year_in_header(title, buddhist):
        return year, ""
    within = vocabulary.regex(_YEAR_WITHIN).findall(title)
    if len(within) == 1 and (year := year_in_header(within[0], buddhist)):
        return year, re.sub(r"\(\s*\)", "", title.replace(within[0], "")).strip(" _-,.:")
    return None


def clock_of_number(text: str) -> str:
    """The time of day in a spreadsheet's serial date, as ' 18:00:00'. It is empty for a whole number."""
    fraction = re.fullmatch(r"\d{5}[.,](\d+)", text)
    seconds = min(round(float(f"0.{fraction[1]}") * 86_400), 86_399) if fraction else 0
    return f" {seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}" if seconds else ""


def date_of_number(text: str) -> str | None:
    """The date of a spreadsheet's count of days, such as 43845, or of 20200115. The count must be of 1954 to 2064."""
    if match := re.fullmatch(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])", text):
        return "-".join(match.groups())
    if re.fullmatch(r"[2-5]\d{4}(\.\d+)?", text):
        return str(datetime.date(1899, 12, 30) + datetime.timedelta(days=int(text[:5])))
    return None


def is_thai(text: str) -> bool:
    """Whether the text has Thai letters, so that its years are of the Buddhist era."""
    return bool(re.search("[ก-ฮ]", text))


def is_year_like(title: str) -> bool:
    """Whether a header has something in it that a reader would take for a year."""
    return bool(vocabulary.regex(_YEAR_LIKE).search(_normalised(title)))
