"""The tables of a web page or of Excel's XML, which many programs save under the name .xls."""

import re
from html.parser import HTMLParser
from typing import Any

from ..._core.errors import ModelError

_MOST_CELLS = 50_000_000
_WIDEST_SPAN = 1000  # as in browsers


def is_markup(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(re.search(r"<(ss:)?table\b", text, re.I))


def declared_encoding(data: bytes) -> str | None:
    """The code page that a page names. Claims of UTF-8 or Latin-1 are often false, so not those."""
    found = re.search(rb"""(?:charset|encoding)=["']?([-\w]+)""", data[:2000], re.I)
    if not (found and data.lstrip().startswith(b"<")):
        return None
    name = found[1].decode().lower()
    known = re.fullmatch(r"windows-125[013-8]|iso-8859-(?:[2-9]|15)|gb\w+|big5|shift_jis", name)
    return name if known else None


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[Any]] = []
        self.covered: dict[int, int] = {}  # by column, the last row that a cell above reaches
        self.text: list[str] | None = None
        self.span = 1

    def end_cell(self) -> None:
        if self.text is not None:
            self.rows[-1] += [" ".join("".join(self.text).split()), *[""] * (self.span - 1)]
        self.text = None

    def begin_cell(self, sizes: dict[str, int]) -> None:
        self.end_cell()
        if not self.rows:
            self.rows.append([])
        row = self.rows[-1]
        while self.covered.get(len(row), 0) >= len(self.rows) or len(row) + 1 < sizes.get(
            "index", 0
        ):
            row.append("")
        self.text, self.span = [], max(sizes.get("colspan", sizes.get("mergeacross", 0) + 1), 1)
        if (down := sizes.get("rowspan", 1) - 1) > 0:
            columns = range(len(row), len(row) + self.span)
            self.covered |= dict.fromkeys(columns, len(self.rows) + down)


class _Parser(HTMLParser):
    def __init__(self, source: str) -> None:
        super().__init__()
        self.source, self.cells, self.hidden = source, 0, False
        self.tables: list[_Table] = []
        self.open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        self.hidden |= tag in ("script", "style", "comment")
        if tag == "table":
            self.open.append(_Table())
            self.tables.append(self.open[-1])
        elif self.open and tag in ("tr", "row"):
            self.open[-1].end_cell()
            self.open[-1].rows.append([])
        elif self.open and tag in ("td", "th", "cell"):
            sizes = {
                name.rpartition(":")[2]: min(int(value), _WIDEST_SPAN)
                for name, value in attrs
                if value and re.fullmatch("[0-9]{1,9}", value)
            }
            self.open[-1].begin_cell(sizes)
            self.cells += self.open[-1].span + len(self.open[-1].covered) + sizes.get("index", 0)
            if self.cells > _MOST_CELLS:
                raise ModelError(f"{self.source} has more than the limit of {_MOST_CELLS:,} cells")
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self.hidden &= tag not in ("script", "style", "comment")
        if self.open and tag in ("td", "th", "cell", "tr", "row", "table"):
            self.open[-1].end_cell()
        if self.open and tag == "table":
            self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.open and not self.hidden and (text := self.open[-1].text) is not None:
            text.append(data)


def tables(text: str, source: str) -> list[list[list[Any]]]:
    """The rows of each table. A merged cell is followed by blanks, as in a workbook."""
    parser = _Parser(source)
    parser.feed(text)
    parser.close()
    if parser.open:
        raise ModelError(f"{source} is cut short: its table does not end")
    return [table.rows for table in parser.tables if table.rows]
