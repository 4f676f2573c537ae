"""Columns of text, and of codes."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core.wording import quoted
from .._files import is_garbled
from ._cells import Cells, is_missing
from ._choices import code_key, same_code
from ._layout import Column
from ._marks import is_error
from ._sources import cell_text

# The two ways to keep a spreadsheet from taking text for a number or a formula.
_PROTECTED = re.compile(r"""="(.*)"|'([-=+@].*|\d+)""", re.DOTALL)
_ROUNDED = re.compile(r"\d(?:[.,]\d{1,9})?E\+[12]\d")  # a long ear tag, as Excel saves it in CSV
_ABSENT = re.compile(r"NA|#?N/A|NULL|--|0{8}|0+[-/.]0+[-/.]0+|[-/.] *[-/.]")  # and empty dates


def _text(cell: Any, column: Column) -> str:
    if isinstance(cell, str) and cell.isdigit() and not column.blanks:
        return cell
    text = cell_text(cell)
    if protected := _PROTECTED.fullmatch(text):
        return protected[1] or protected[2] or ""
    if text == "-" or (column.blanks and _ABSENT.fullmatch(text)):
        return ""
    return unicodedata.normalize("NFC", text)


def text_values(cells: Cells, guessed_encoding: bool) -> np.ndarray:
    texts = [_text(cell, cells.column) for cell in cells.distinct]
    errors = np.array([is_error(text) for text in texts])
    cells.reject(errors, lambda cell: f"{quoted(cell)} is an error of the spreadsheet")
    for number, text in enumerate(texts):
        if "E+" in text and not cells.column.blanks and _ROUNDED.fullmatch(text):
            raise cells.error(
                number,
                f"a spreadsheet has rounded {quoted(text)}, so that ids may coincide; format the "
                "column as text, and export it again",
            )
        if guessed_encoding and is_garbled(text):
            raise cells.error(
                number,
                f"{quoted(text)} is in neither UTF-8 nor cp1252; name the file's encoding, as in "
                "--encoding cp1251",
            )
    # A program that took the ids for floats wrote 17 as 17.0.
    if all(re.fullmatch(r"\d+[.,]0", text) for text in texts if text):
        texts = [text[:-2] for text in texts]
    return np.array(texts, object)[cells.codes]


def meanings(cells: Cells, given: Mapping[str, str]) -> list[str | None]:
    """What each distinct cell means, by the user's codes or else the column's; None if unknown."""
    codes = cells.column.codes
    known = {code_key(text): meaning for text, meaning in codes.items()}
    known |= {code_key(meaning): meaning for meaning in codes.values()}
    texts = [re.sub(r"^(\d+)[.,]0$", r"\1", _text(cell, cells.column)) for cell in cells.distinct]
    if set(texts) <= {"", "0", "1"} and "2" in known:  # yes and no, not two of many numbered codes
        known = {text: meaning for text, meaning in known.items() if not text.isdigit()}
    for text, word in given.items():
        if (meaning := same_code(word, codes)) is not None:
            known[code_key(unicodedata.normalize("NFC", text))] = meaning
    blanks = ("" if is_missing(text) else None for text in texts)
    return [known.get(code_key(text), blank) for text, blank in zip(texts, blanks, strict=True)]


def code_values(cells: Cells, given: Mapping[str, str]) -> tuple[np.ndarray, list[str]]:
    """The column's meanings, and how each code that is not its own meaning was read."""
    found = meanings(cells, given)
    unknown = np.array([meaning is None for meaning in found])
    cells.reject(unknown, lambda cell: f"{quoted(cell_text(cell))} is not a known code")
    read = {
        f"{quoted(cell_text(cell))} as {meaning}": None
        for cell, meaning in zip(cells.distinct, found, strict=True)
        if meaning and code_key(cell_text(cell)) != code_key(meaning)
    }
    return np.array([meaning or "" for meaning in found], object)[cells.codes], list(read)


def take_words(cells: Cells, given: Mapping[str, str]) -> np.ndarray | None:
    """Blank the known words in a column of numbers, and return their meanings if it has any."""
    words = [
        (meaning or "") if isinstance(cell, str) and not re.search(r"\d", cell) else ""
        for cell, meaning in zip(cells.distinct, meanings(cells, given), strict=True)
    ]
    cells.distinct = [
        "" if word else cell for cell, word in zip(cells.distinct, words, strict=True)
    ]
    return np.array(words, object)[cells.codes] if any(words) else None
