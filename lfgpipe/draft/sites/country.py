"""The sites' country: from a column, the coordinates, the names of regions, the title or the language."""

from collections import Counter
from typing import NamedTuple

from lfgpipe.core.parameter_tables import countries
from lfgpipe.core.text.country_names import country_of, is_total
from lfgpipe.draft import meanings
from lfgpipe.draft.entries import COLUMNS, Choice, Draft, listed, quoted
from lfgpipe.draft.sites.site_coordinates import countries_around, countries_under
from lfgpipe.draft.table import Field, Table

_SAMPLE = 300
_STRAY_SHARE = 0.05  # of the points, which may be mistyped or just over a border
# Strong evidence settles the country, and so do two pieces of weak evidence that agree.
_WEAK, _STRONG = 1, 2


class Evidence(NamedTuple):
    country: str
    weight: int
    why: str


def _evidence_in(field: Field) -> list[Evidence]:
    """Evidence from region names: strong if three of them fill a fifth of the column. Towns have namesakes."""
    found: dict[str, dict[str, str]] = {}
    for text in field.distinct[:_SAMPLE]:
        for term in meanings.terms_in(text, "places"):
            if field.means("region") or len(term.stem) > 2 or not term.stem.isascii():
                found.setdefault(term.meaning, {}).setdefault(term.stem, text)
    evidence = []
    for country, named in found.items():
        texts = list(dict.fromkeys(named.values()))
        is_strong = len(texts) >= 3 and field.mostly(field.rows_with(texts), 0.2)
        if len(texts) >= 2:
            evidence.append(Evidence(country, _STRONG if is_strong else _WEAK, f"{field.label} has {listed(texts, 3)}"))
    return evidence


def _by_regions(table: Table) -> list[Evidence]:
    """The strongest evidence from region names for each country."""
    fields = [f for f in table.fields if f.is_text and (f.means("region", "town") or not f.means("site", "name"))]
    evidence = sorted((clue for field in fields for clue in _evidence_in(field)), key=lambda clue: clue.weight)
    return list({clue.country: clue for clue in evidence}.values())


def _by_title(table: Table) -> list[Evidence]:
    """Evidence from the title or file name, which is weak: Georgia and New Mexico mislead."""
    for text in (*table.captions, table.file_name):
        spaced = f" {meanings.normalised(text)} "
        named = {code for code, row in countries().items() if f" {meanings.normalised(row['name'])} " in spaced}
        if named := named or {term.meaning for term in meanings.terms_in(text, "places") if len(term.stem) > 3}:
            return [Evidence(code, _WEAK, f"{quoted(text)} names it or a part of it") for code in sorted(named)]
    return []


def _by_language(table: Table) -> list[Evidence]:
    """Evidence from the headers' language, which is strong if the language is mainly one country's.

    A word that several languages share is listed under the first, so any word of a later language adds a candidate.
    """
    texts = [*table.captions, *(cell for field in table.fields for cell in field.stack)]
    stems = sorted({(term.language, term.stem) for text in texts for term in meanings.terms_in(text)})
    counts = Counter(language for language, _ in stems)
    if not counts or max(counts.values()) < 2:
        return []
    language, count = counts.most_common(1)[0]
    own = {stem for each, stem in stems if each in (language, "en")}
    others = {each for each, stem in stems if stem not in own and (len(stem) > 3 or not stem.isascii())}
    later = meanings.languages()[meanings.languages().index(language) :] if language != "en" else []
    languages = {language} | others.intersection(later)
    speakers = [country for country, row in meanings.places().items() if row["language"] in languages]
    weight = _STRONG if len(speakers) == 1 and count >= 3 else _WEAK
    return [Evidence(country, weight, "some words of the headers are in its language") for country in speakers]


def _by_coordinates(table: Table) -> tuple[list[Evidence], bool]:
    """(evidence from coordinates, whether the sites span several countries). Overlapping boxes carry no weight."""
    under, boxed = countries_under(table), countries_around(table)
    held = [code for code, count in under.most_common() if count > _STRAY_SHARE * under.total()]
    evidence = [
        Evidence(code, _STRONG + _WEAK, f"its outline holds {under[code] / under.total():.0%} of the points on land")
        for code in held
    ]
    weight = _STRONG if len(boxed) == 1 and not held else 0
    evidence += [Evidence(code, weight, "its bounding box holds the sites") for code in boxed if code not in held]
    return evidence, len(held) > 1


def _candidates(table: Table) -> tuple[list[Choice], bool]:
    """(the candidate countries, whether the first is certain)."""
    evidence, is_spread = _by_coordinates(table)
    boxed = {clue.country for clue in evidence}
    evidence += [
        s for s in (*_by_regions(table), *_by_title(table), *_by_language(table)) if s.country in boxed or not boxed
    ]
    weights: Counter[str] = Counter()
    for clue in evidence:
        weights[clue.country] += clue.weight
    ranked = weights.most_common()
    choices = [Choice(code, "; ".join(clue.why for clue in evidence if clue.country == code)) for code, _ in ranked]
    first, second, *_ = [*(weight for _, weight in ranked), 0, 0]
    return choices, not is_spread and first >= _STRONG and (second < _STRONG or first - second >= _STRONG)


def _names_a_place(text: str) -> bool:
    return text == "NA" or bool(country_of(text)) or is_total(text)


def _country_column(table: Table) -> Field | None:
    fields = (field for field in table.fields if field.means("country") and not field.means("origin"))
    return next((f for f in fields if any(map(country_of, f.distinct)) and all(map(_names_a_place, f.distinct))), None)


def propose(draft: Draft, table: Table, given: str | None) -> str | None:
    """Propose the country. Returns the certain or likeliest country of all the sites, or None."""
    if column := _country_column(table):
        draft.guess((*COLUMNS, "country"), column.reference, f"{column.label} holds {listed(column.distinct, 3)}")
    if given:
        draft.guess(("country",), given, "Given with --country")
        return given
    if column:
        return column.distinct[0] if len(column.distinct) == 1 and column.distinct[0] in countries() else None
    choices, is_sure = _candidates(table)
    if is_sure:
        draft.guess(("country",), *choices[0])
    else:
        unknown = Choice(None, "unknown or several: the world's defaults")
        draft.ask(("country",), "In which country are the sites? Give its three-letter code.", [*choices[:6], unknown])
    return str(choices[0].value) if choices and (is_sure or "USA" not in dict(choices)) else None
