"""Conversion between the units that records and prices come in."""

import functools
import re
from collections.abc import Mapping

_POUND = 0.45359237
_CURRENCIES = {
    "$": "$ dollar dollars",
    "€": "€ eur euro euros",
    "£": "£ gbp",
    "¥": "¥",
    "₹": "₹ inr",
    "kr": "kr",
    **{code: code.lower() for code in ("USD", "AUD", "BRL", "CAD", "CHF", "CNY", "CZK", "DKK")},
    **{code: code.lower() for code in ("JPY", "MXN", "NOK", "NZD", "PLN", "SEK", "ZAR")},
}
_SPELLINGS = {
    ("mass", 1.0): "kg kgs kilo kilos kilogram kilograms",
    ("mass", 1e-3): "g gr gm gram grams",
    ("mass", 1e3): "t tonne tonnes",
    ("mass", 2000 * _POUND): "shortton",
    ("mass", _POUND): "lb lbs pound pounds",
    ("mass", _POUND / 16): "oz ounce ounces",
    ("mass", _POUND * 100): "cwt",
    ("volume", 1.0): "l lt ltr ltrs litre litres liter liters litros",
    ("volume", 1e-3): "ml",
    ("volume", 100.0): "hl",
    ("volume", 3.785411784): "usgal",
    ("volume", 4.54609): "impgal",
    ("time", 1.0): "d day days",
    ("time", 7.0): "wk wks week weeks",
    ("time", 365.25 / 12): "mo month months",
    ("time", 365.25): "yr year years",
    ("length", 1.0): "m metre metres meter meters",
    ("length", 0.01): "cm",
    ("length", 0.001): "mm",
    ("length", 0.0254): "inch inches",
    ("length", 0.3048): "ft feet",
    ("area", 1.0): "ha hectare hectares",
    ("area", 0.40468564224): "acre acres",
    ("share", 1.0): "fraction share probability",
    ("share", 0.01): "% percent pct",
    # Money is never exchanged: a model works in whatever currency its prices are in.
    ("money", 1.0): " ".join(["money currency", *_CURRENCIES.values()]),
    ("money", 0.01): "cent cents ct ¢ pence",
    ("head", 1.0): "head hd animal cow cows sow bird birds",
}
_UNITS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
# Units that differ by country, and the spellings that settle them.
_UNSETTLED = {
    "gal gals gallon gallons": "a gallon is US or imperial: write us-gal or imp-gal",
    "ton tons": "a ton is metric or short: write tonne or short-ton",
    "qt quart quarts pint pints stone bu bushel bushels quintal": "its size varies by country",
}
_SETTLED = {
    r"\bu\.?s\.?[ _-]?gal(?:lon)?s?\b|\bgal(?:lon)?s?[ _-]us\b": "usgal",
    r"\b(?:imp(?:erial)?|uk)\.?[ _-]?gal(?:lon)?s?\b|\bgal(?:lon)?s?[ _-](?:imp|uk)\b": "impgal",
    r"\b(?:short|us)[ _-]?tons?\b": "shortton",
    r"\bmetric[ _-]?tons?\b": "tonne",
    r"^(?:c|p)(?=/| per )": "cent",
    r"^ppl$": "cent/l",
    r"/ ?24 ?h(?:rs?)?$": "/day",
}


@functools.lru_cache(maxsize=4096)
def _parts(unit: str) -> tuple[tuple[str, float], ...]:
    """What each part of a ratio measures, and its size. An unknown word measures itself."""
    text = unit.casefold()
    for pattern, word in _SETTLED.items():
        text = re.sub(pattern, word, text)
    parts: list[tuple[str, float]] = []
    for word in re.split(r"/|[ _](?:per|a)[ _]", text):
        word, count = word.strip(" ."), 1
        if (counted := re.fullmatch(r"(10{1,6}) ?(\D+)", word)) and counted[2] in _UNITS:
            word, count = counted[2], int(counted[1])
        measure, size = _UNITS.get(word, (word, 1.0))
        if measure != "head" or not parts:  # "kg/cow/day" is "kg/day"
            parts.append((measure, count * size))
    return tuple(parts)


def kind(unit: str) -> str:
    """What a known unit measures, such as "mass"; "" for an unknown one."""
    measure = _parts(unit)[0][0]
    return measure if any(measure == known for known, _ in _SPELLINGS) else ""


def doubt(unit: str) -> str:
    """Why a unit that is known by name cannot be converted; "" for any other."""
    measures = {measure for measure, _ in _parts(unit)}
    return next((why for words, why in _UNSETTLED.items() if measures & set(words.split())), "")


def currency(word: str) -> str:
    """The usual sign or code of a currency that `word` names; "" if it names none."""
    wanted = word.casefold()
    return next((sign for sign, words in _CURRENCIES.items() if wanted in words.split()), "")


def same_currency(one: str, other: str) -> bool:
    """Whether two signs or codes may be one currency, as $ and CAD may."""
    families = ({"$", "USD", "AUD", "CAD", "MXN", "NZD"}, {"kr", "DKK", "NOK", "SEK"})
    shared = any({one, other} <= family for family in families) and {one, other} & {"$", "kr"}
    return one == other or bool(shared)


def factor(
    given: str, wanted: str, conversions: Mapping[str, float], *, exact: bool = False
) -> float | None:
    """What turns a number in `given` into one in `wanted`; None if nothing does.

    `conversions` gives the size of further units in a part of `wanted`: {"l": 1.03} for kg.
    Unless `exact`, "kg/day" will do for "kg".
    """
    ours, theirs = _parts(wanted), _parts(given)
    # A part that is left out is understood: "lb" for "kg/day" is pounds a day. Of parts that are
    # added, only "a day" is: a weekly or a whole house's figure is another thing.
    added = theirs[len(ours) :]
    if added and (exact or added != (("time", 1.0),)):
        return _whole_conversion(theirs, conversions)
    ratio = 1.0
    for position, ((measure, size), (our_measure, our_size)) in enumerate(
        zip(theirs, ours, strict=False)
    ):
        if measure == our_measure:
            step = size / our_size
        elif (special := _whole_conversion(theirs, conversions)) is not None:
            return special
        elif (sized := _part_conversion(measure, conversions)) is not None:
            step = size * sized
        else:
            return None
        ratio *= 1 / step if position else step
    return ratio


def _part_conversion(measure: str, conversions: Mapping[str, float]) -> float | None:
    for unit, size in conversions.items():
        (known, known_size), *rest = _parts(unit)
        if known == measure and not rest:
            return size / known_size
    return None


def _whole_conversion(
    parts: tuple[tuple[str, float], ...], conversions: Mapping[str, float]
) -> float | None:
    """By a conversion that is itself a ratio, such as {"g/kg": 0.1} for per cent."""
    for unit, size in conversions.items():
        known = _parts(unit)
        if len(known) > 1 and [m for m, _ in known[: len(parts)]] == [m for m, _ in parts]:
            for position, ((_, given), (_, theirs)) in enumerate(zip(parts, known, strict=False)):
                size *= theirs / given if position else given / theirs
            return size
    return None
