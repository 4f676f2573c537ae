"""What a header says: a name, perhaps on two rows, and perhaps a unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

from ..._core import units
from ._layout import Column, factor

_BRACKETS = re.compile(r"[(\[](?:in )?([^()\[\]]+)[)\]]")
_SUFFIXED = re.compile(r"(.*?\w)[\s_,.-]+(?:in[ _])?([^\s_,.-]+(?:[ _]per[ _]\w+)?)[^\w%]*")
# Words that may stand where a unit would, and change nothing about the scale.
_REMARKS = re.compile(
    r"(?<![/\w])(?:24 ?h(?:rs?)?|\d{1,2} ?d(?:ays?)?(?= av|$)|today|yesterday|daily|avg|average|"
    r"mean|actual|last|latest|total|cum|cumulative|ecm|fcm|fpcm|live|n|no|nr|num|number|id|count|"
    r"head|per (?:cow|bird|head|sow)|^\d$)(?![/\w])\.?|[#,;]",
    re.IGNORECASE,
)
_LONGEST = 100


class Title(NamedTuple):
    """A column's header. `spans` says that `upper` stands over several columns."""

    lower: str
    upper: str = ""
    spans: bool = False

    @property
    def text(self) -> str:
        return f"{self.upper} {self.lower}".strip()


@functools.lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", header).casefold()
    return "".join(letter for letter in letters if letter.isalnum() or letter == "%")


def without_remarks(text: str) -> str:
    return " ".join(_REMARKS.sub(" ", text).split())


def _spaced(header: str) -> str:
    """With a space in "MilkLbs" and "Fat%"."""
    return " ".join(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\w)(?=%)", " ", header).split())


def _fits(unit: str, column: Column) -> bool:
    return bool(unit and column.unit) and factor(unit, column) is not None


def name_and_unit(header: str, column: Column) -> tuple[str, str]:
    """A header without the unit that it states for this column, and that unit or ""."""
    if len(header) > _LONGEST or key(header) == key(column.name):
        return header, ""
    is_alias = key(header) in map(key, column.aliases)
    stated = [without_remarks(text) for text in _BRACKETS.findall(header)]
    bare = _spaced(_BRACKETS.sub(" ", header))
    if unit := next(filter(None, stated), ""):
        fitting = next((text for text in stated if _fits(text, column)), "")
        if fitting or not is_alias:
            return bare, fitting or unit
    if not column.unit:
        return bare, ""
    settled = re.fullmatch(r"(.*\w)[ _]((?:us|uk|imp\w*|short)[ _-](?:gal|ton)\S*)", bare, re.I)
    suffixed = settled or _SUFFIXED.fullmatch(bare)
    name, unit = (suffixed[1], suffixed[2]) if suffixed else (bare, "")
    # In "milk per day" the last word is part of the name.
    foreign = not is_alias and units.kind(unit) not in ("", "time", "head")
    if _fits(unit, column) or foreign or units.doubt(unit):
        return name, unit
    # "Weeks pregnant", "Lbs milk today". A time in mid-header is seldom the unit.
    words = re.split(r"[\s_,]+", bare)
    for place, word in enumerate(words):
        likely = len(words) == 1 or (len(word) > 1 and (not place or units.kind(word) != "time"))
        if likely and (_fits(word, column) or units.doubt(word)):
            return " ".join(words[:place] + words[place + 1 :]) or bare, word
    return bare, ""


def stated_unit(title: Title, column: Column) -> str:
    """The unit that a header states for a column that has one; "" if none."""
    if not column.unit:
        return ""
    found = (name_and_unit(text, column)[1] for text in (title.text, title.upper, title.lower))
    return next(filter(None, found), "")
