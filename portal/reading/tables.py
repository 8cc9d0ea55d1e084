"""Rows of text cells from delimited text, space-aligned text or a workbook."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal import limits
from portal.errors import InputError, quoted
from portal.reading.decoding import decode
from portal.reading.headers import Vocabulary
from portal.reading.unpacking import is_zip

_SEPARATORS = (",", ";", "\t", "|", " ")
_ROWS_SEARCHED_FOR_HEADER = 50
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
_UNIT = re.compile(r"k?m|к?м|°.{0,5}|deg\w*|град\w*\.?|utc|gmt", re.IGNORECASE)
csv.field_size_limit(limits.MEGABYTE)


class Row(NamedTuple):
    """`number` counts from 1, as an editor or spreadsheet shows it. `fault` says why it cannot be read."""

    number: int
    cells: list[str]
    fault: str = ""


class HeaderError(InputError):
    """The header lacks a needed column. It carries the headings, so that a person can say what they mean."""

    def __init__(self, message: str, headings: list[str]) -> None:
        super().__init__(message)
        self.headings = headings


@dataclass(frozen=True)
class Table:
    headings: list[str]
    columns: dict[str, int]
    rows: Iterator[Row]
    estimated_rows: int


def read_table(content: bytes, vocabulary: Vocabulary) -> Table:
    """Read unpacked content. The header is the early row that names the most known fields."""
    candidates: list[tuple[int, Iterator[Row], str]]
    if is_zip(content):
        # Importing openpyxl takes longer than reading most CSV files.
        from portal.reading.workbooks import sheets

        candidates = [(size, (Row(*row) for row in rows), "") for size, rows in sheets(content)]
    else:
        text = decode(content)
        if text[:1000].lstrip().startswith(("<", "{", "[")):
            raise InputError(_("This is XML, HTML or JSON, not a table. Save it as CSV or xlsx."))
        candidates = [(text.count("\n"), _split(text, separator), separator) for separator in _SEPARATORS]
    return table_from(candidates, vocabulary)


def table_from(candidates: list[tuple[int, Iterator[Row], str]], vocabulary: Vocabulary) -> Table:
    """Choose among ways to cut a file into cells, each with its likely count of rows and its separator."""
    found = [(*_find_header(rows, vocabulary), size, separator) for size, rows, separator in candidates]
    headings, rows, size, separator = max(
        found, key=lambda each: (len(vocabulary.match(each[0])), each[3] != " " and len(each[0]))
    )
    if not headings:
        raise InputError(_("The file is empty."))
    if len(headings) > limits.TABLE_COLUMNS:
        raise InputError(_("The table has more than %d columns.") % limits.TABLE_COLUMNS)
    columns = vocabulary.match(headings)
    if not columns:
        raise HeaderError(
            _("No row of column names was found. The file begins %s.") % quoted(" ".join(headings)), headings
        )
    return Table(headings, columns, _body(rows, headings, max(columns.values()), separator), max(size, 1))


def _split(text: str, separator: str) -> Iterator[Row]:
    lines: Iterator[str] = (match[0] for match in _LINE.finditer(text))
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # Text parted by bars, as FDSN services write it, is never quoted, so a quotation mark there is only a letter.
    quoting: Any = csv.QUOTE_NONE if separator == "|" and '"|"' not in text[:10_000] else csv.QUOTE_MINIMAL
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=quoting)
    while True:
        number = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            cells = None
        # A quote that is never closed swallows the rows after it, separators and all.
        swallowed = reader.line_num > number and cells and _holds_rows(cells, separator)
        if cells is None or swallowed:
            message = _("A quotation mark is not closed, so the rows from here to %d cannot be read.")
            yield Row(number, [], message % reader.line_num)
        else:
            yield Row(number, cells)


def _holds_rows(cells: list[str], separator: str) -> bool:
    return any(
        line.count(separator) >= max(len(cells) - 1, 3) and sum(map(str.isdigit, line)) * 3 > len(line)
        for cell in cells
        if not cell.lstrip().upper().startswith(("POLYGON", "MULTIPOLYGON"))
        for line in cell.splitlines()[1:]
    )


def _find_header(rows: Iterator[Row], vocabulary: Vocabulary) -> tuple[list[str], Iterator[Row]]:
    early = list(
        islice(
            (row for row in rows if row.fault or any(map(str.strip, row.cells))), _ROWS_SEARCHED_FOR_HEADER
        )
    )
    if not early:
        return [], rows
    usual_width = Counter(len(row.cells) for row in early).most_common(1)[0][0]
    known = [
        (len(vocabulary.match(row.cells[: limits.TABLE_COLUMNS])), len(row.cells) == usual_width)
        for row in early
    ]
    at = known.index(max(known))
    headings, below = [cell.strip() for cell in early[at].cells], early[at + 1 :]
    if below and len(below[0].cells) == len(headings) and _holds_units(below[0].cells):
        units = [cell.strip(" ()[]") for cell in below.pop(0).cells]
        headings = [
            f"{heading} ({unit})" if unit else heading for heading, unit in zip(headings, units, strict=True)
        ]
    return headings, chain(below, rows)


def _holds_units(cells: list[str]) -> bool:
    return any(_UNIT.fullmatch(cell.strip(" ()[]")) for cell in cells) and not re.search(
        r"\d", "".join(cells)
    )


def _body(rows: Iterator[Row], headings: list[str], last_needed: int, separator: str) -> Iterator[Row]:
    width = len(headings)
    for count, row in enumerate(rows):
        if count >= limits.TABLE_ROWS:
            raise InputError(_("The table has more than %d rows. Split it.") % limits.TABLE_ROWS)
        cells = row.cells
        if row.fault:
            yield row
        elif not any(map(str.strip, cells)) or cells == headings or _is_comment(cells):
            continue
        elif len(cells) == width:
            yield row
        elif separator and (any(map(str.strip, cells[width:])) or len(cells) <= last_needed):
            sizes = {"found": len(cells), "wanted": width}
            yield Row(
                row.number, cells, _("The row has %(found)d cells, and the header has %(wanted)d.") % sizes
            )
        else:
            yield Row(row.number, (cells + [""] * width)[:width])


def _is_comment(cells: list[str]) -> bool:
    """Comments, and the rules and row count that psql prints."""
    return cells[0][:2].strip() == "#" or (
        len(cells) == 1 and bool(re.match(r"#|[-+=]{4}|\(\d+ \w+\)$", cells[0]))
    )
