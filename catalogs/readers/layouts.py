"""Formats that are tables with no header row of the usual kind: ZMAP, CSEP and PostGIS dumps."""

import csv
import re
from collections.abc import Callable, Iterator

from django.utils.translation import gettext as _

from portal.errors import InputError
from portal.reading.tables import Row

GEOMETRY = re.compile(
    r"(?i)^((srid=\d+;)?\s*point\s*[zm]*\s*\(|(\\{1,2}x)?(0101000|01e903|0000000001|00[28a]0000001)[0-9a-f]{32,}$)"
)
_NUMBER = r"(?:[-+]?\d+\.?\d*(?:e[-+]?\d+)?|nan)"
_ZMAP_COLUMNS = [
    "longitude",
    "latitude",
    "year",
    "month",
    "day",
    "mag",
    "depth",
    "hour",
    "minute",
    "second",
    "horizontalError",
    "depthError",
    "magError",
]
_CSEP_COLUMNS = ["lon", "lat", "mag", "time_string", "depth", "catalog_id", "event_id"]
_COPY = re.compile(r"^COPY\s+\S+\s*\((.*?)\)\s+FROM stdin", re.IGNORECASE | re.MULTILINE)
_INSERT = re.compile(r"^INSERT INTO\s+(\S+?)\s*(?:\(([^)]*)\))?\s*VALUES", re.IGNORECASE | re.MULTILINE)
_SQL_TOKEN = re.compile(r"'((?:[^']|'')*)'|::[\w. ]+|([(),;])|([^\s(),;':]+)")


def _first_line(opening: str) -> str:
    return next((line.strip() for line in opening.splitlines() if line.strip() and line[0] not in "#%"), "")


def _numbered(text: str) -> Iterator[tuple[int, str]]:
    return (
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and line[0] not in "#%"
    )


def _is_zmap(opening: str) -> bool:
    return bool(
        re.fullmatch(
            rf"(?i)({_NUMBER}\s+){{2}}\d{{3,4}}(\.\d*)?(\s+{_NUMBER}){{6,}}",
            _first_line(opening)[:1000].replace(",", "."),
        )
    )


def _zmap_rows(text: str) -> Iterator[Row]:
    yield Row(0, _ZMAP_COLUMNS)
    for number, line in _numbered(text):
        cells = line.replace(",", ".").split()[: len(_ZMAP_COLUMNS)]
        if len(cells) < 9:
            yield Row(number, cells, _("A ZMAP row needs at least nine numbers."))
            continue
        year, _point, fraction = cells[2].partition(".")
        # The last hours of 2012, written to few decimals, round up to 2013.000.
        rounded_up = (
            re.fullmatch(r"0{1,4}", fraction)
            and re.match(r"12\b.* 31\b", " ".join(cells[3:5]))
            and year.isdecimal()
        )
        cells[2] = (
            str(int(year) - 1) if rounded_up and re.search(r"\s\d{4}\.\d*[1-9]", text[:100_000]) else year
        )
        yield Row(number, cells + [""] * (len(_ZMAP_COLUMNS) - len(cells)))


def _is_bare_csep(opening: str) -> bool:
    return bool(
        re.match(rf"(?i)({_NUMBER}?,){{3}}\d{{4}}-\d\d-\d\dT[^,]*(,[^,]*){{3}}$", _first_line(opening)[:1000])
    )


def _is_bare_dump(opening: str) -> bool:
    cells = re.split(r"[,;\t]", _first_line(opening).replace('"', ""))
    return len(cells) == 4 and bool(GEOMETRY.match(cells[2]))


def _headed(headings: list[str]) -> Callable[[str], Iterator[Row]]:
    def rows(text: str) -> Iterator[Row]:
        yield Row(0, headings)
        separator = max(",;\t", key=_first_line(text[:10_000]).count)
        for number, line in _numbered(text):
            yield Row(number, next(csv.reader([line[:100_000]], delimiter=separator)))

    return rows


def _is_sql(opening: str) -> bool:
    return bool(
        _COPY.search(opening) or _INSERT.search(opening) or "PostgreSQL database dump" in opening[:200]
    )


def _sql_rows(text: str) -> Iterator[Row]:
    """The first table that holds points. The SQL is only cut into values, never run."""
    for copy in _COPY.finditer(text):
        end = text.find("\n\\.", copy.end())
        lines = text[copy.end() : end if end >= 0 else None].splitlines()[1:]
        if (
            any(GEOMETRY.match(cell) for line in lines[:20] for cell in line.split("\t"))
            or "lat" in copy[1].lower()
        ):
            if end < 0:
                raise InputError(_("The dump is cut off: its COPY block has no end."))
            yield Row(0, _column_names(copy[1]))
            first = text.count("\n", 0, copy.end()) + 2
            yield from (Row(number, line.split("\t")) for number, line in enumerate(lines, first))
            return
    yield from _inserted_rows(text)


def _inserted_rows(text: str) -> Iterator[Row]:
    table, line, counted = None, 1, 0
    for insert in _INSERT.finditer(text):
        for at, cells in _value_lists(text, insert.end()):
            if table is None and any(map(GEOMETRY.match, cells)):
                table = insert[1]
                yield Row(0, _column_names(insert[2] or _declared_columns(text, table)))
            if insert[1] == table:
                line, counted = line + text.count("\n", counted, at), at
                yield Row(line, cells)
    if table is None:
        raise InputError(_("The dump has no table with epicentres."))


def _value_lists(text: str, start: int) -> Iterator[tuple[int, list[str]]]:
    """Of a call such as ST_GeomFromText('POINT(1 2)', 4326), the first string is taken as the value."""
    depth, cells, is_string = 0, [""], False
    for token in _SQL_TOKEN.finditer(text, start):
        string, mark, word = token.groups()
        depth += {"(": 1, ")": -1}.get(mark, 0)
        if mark == ";" or (word and not depth):
            return
        if mark == ")" and not depth:
            yield token.start(), cells
            cells, is_string = [""], False
        elif mark == "," and depth == 1:
            cells, is_string = [*cells, ""], False
        elif not is_string and (string is not None or (word and depth == 1)):
            cells[-1], is_string = word or string.replace("''", "'"), string is not None
    raise InputError(_("The dump is cut off inside an INSERT."))


def _declared_columns(text: str, table: str) -> str:
    declared = re.search(rf"CREATE TABLE {re.escape(table)}\s*\((.*?)\);", text, re.IGNORECASE | re.DOTALL)
    if declared is None:
        raise InputError(
            _("The dump does not name its columns. Dump it with COPY, or with --column-inserts.")
        )
    return ",".join(
        part.split()[0] for part in re.sub(r"\([^)]*\)", "", declared[1]).split(",") if part.split()
    )


def _column_names(listed: str) -> list[str]:
    return [name.strip().strip('"') for name in listed.split(",")]


LAYOUTS: tuple[tuple[str, Callable[[str], bool], Callable[[str], Iterator[Row]]], ...] = (
    ("ZMAP", _is_zmap, _zmap_rows),
    ("CSEP", _is_bare_csep, _headed(_CSEP_COLUMNS)),
    ("PostGIS", _is_sql, _sql_rows),
    ("PostGIS", _is_bare_dump, _headed(["id", "date", "coordinate", "class"])),
)
