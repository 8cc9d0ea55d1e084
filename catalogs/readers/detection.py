"""Choosing a reader by a file's content."""

from catalogs.options import ImportOptions
from catalogs.readers.checks import checked
from catalogs.readers.table import read_catalog_table
from catalogs.records import Reading
from portal.progress import Progress, silent
from portal.reading.unpacking import unpack


def read_catalog(
    data: bytes, options: ImportOptions, progress: Progress = silent, most_rows: int | None = None
) -> Reading:
    return checked(read_catalog_table(unpack(data), options, progress, most_rows), options)
