"""Reading and inserting many rows without making model instances, which is several times slower."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.db import connection, models, transaction
from django.db.models import CharField, F, QuerySet
from django.db.models.functions import Cast


def insert_rows(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Values must already be in the database's own form."""
    quote = connection.ops.quote_name
    names, marks = ", ".join(map(quote, columns)), ", ".join(["%s"] * len(columns))
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {quote(model._meta.db_table)} ({names}) VALUES ({marks})", list(rows)
        )


def raw_rows(queryset: QuerySet[Any, Any]) -> Iterator[Sequence[tuple[Any, ...]]]:
    """Batches of a values_list query's rows, without Django's conversion of each value."""
    with connection.cursor() as cursor:
        cursor.execute(*queryset.query.sql_with_params())
        while rows := cursor.fetchmany(50_000):
            yield rows


def rows_where(queryset: QuerySet[Any, Any], field: str, values: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """The rows of a values_list query whose field is one of however many values."""
    for first in range(0, len(values), 10_000):
        for rows in raw_rows(queryset.filter(**{f"{field}__in": values[first : first + 10_000]})):
            yield from rows


def time_as_text(field: str) -> Cast:
    """Arrays parse times from text far faster than the driver makes datetime objects."""
    return Cast(F(field), CharField())
