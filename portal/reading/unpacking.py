"""From a file's bytes to its content: unpacked within limits, and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import IO

from django.utils.translation import gettext as _

from portal import limits
from portal.errors import InputError

_DECOMPRESSORS = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMON_RUSSIAN_LETTERS = "оеаинтсрвл"


def read_limited(stream: IO[bytes], limit: int) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(4 * limits.MEGABYTE):
        if content.write(chunk) and content.tell() > limit:
            raise _too_large(limit)
    return content.getvalue()


def read_path(path: Path, limit: int = limits.UNPACKED_BYTES) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise _too_large(limit)
        with path.open("rb") as stream:
            return read_limited(stream, limit)
    except OSError as error:
        raise InputError(_("The file cannot be read: %s.") % error.strerror) from None


def unpack(data: bytes, limit: int = limits.UNPACKED_BYTES) -> bytes:
    """Take off gzip, bzip2, xz and zip wrappers. A workbook is left as it is."""
    for _level in range(limits.ARCHIVE_DEPTH + 1):
        try:
            inner = _unwrap(data, limit)
        except _DAMAGE:
            raise InputError(_("The archive is damaged, cut off or locked with a password.")) from None
        if inner is None:
            return data
        data = inner
    raise InputError(_("Archives are nested more than %d deep.") % limits.ARCHIVE_DEPTH)


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def _too_large(limit: int) -> InputError:
    return InputError(
        _("The file holds more than the limit of %d MB. Split it.") % (limit // limits.MEGABYTE)
    )


def _unwrap(data: bytes, limit: int) -> bytes | None:
    for signature, opener in _DECOMPRESSORS.items():
        if data.startswith(signature):
            with opener(io.BytesIO(data)) as stream:  # type: ignore[operator]
                return read_limited(stream, limit)
    if not is_zip(data):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            m
            for m in archive.infolist()
            if not m.is_dir() and not re.search(r"(^|/)(__MACOSX|\.)", m.filename)
        ]
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise _too_large(limit)
        if "xl/workbook.xml" in archive.namelist():
            return None
        if {"word/document.xml", "content.xml"} & set(archive.namelist()):
            raise InputError(_("This is a Word or OpenDocument file. Save the table as xlsx or CSV."))
        if len(members) != 1:
            raise InputError(_("The zip archive must hold one file, and holds %d.") % len(members))
        with archive.open(members[0]) as stream:
            return read_limited(stream, limit)


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32, or a Russian or Western code page."""
    _refuse_other_kinds(data)
    encoding = _wide_encoding(data)
    if encoding is None and len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4096])) * 20 > len(data[:4096]):
        raise InputError(_("This is a binary file, not text or a workbook."))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(_("Row %d is damaged, cut off or in another encoding.") % line) from None
        text = data.decode(_code_page(data), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\0", "").replace("\xa0", " ")


def _refuse_other_kinds(data: bytes) -> None:
    kinds = {
        b"%PDF": _("a PDF document"),
        b"\x89PNG": _("a picture"),
        b"\xff\xd8\xff": _("a picture"),
        b"\xd0\xcf\x11\xe0": _("an old Excel or Word file"),
        b"SQLite format": _("a database"),
        b"Rar!": _("a RAR archive"),
        b"7z\xbc\xaf": _("a 7-Zip archive"),
    }
    for signature, kind in kinds.items():
        if data.startswith(signature):
            raise InputError(_("This is %s, which cannot be read. Save the table as CSV or xlsx.") % kind)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 5 and not head[1 - offset :: 2].count(0):
            return encoding
    return None


def _high_runs(data: bytes) -> list[bytes]:
    return [match[0] for match in islice(re.finditer(rb"[\x80-\xff]+", data), 2000)]


def _is_mostly_utf8(data: bytes) -> bool:
    """Then a byte that does not fit means damage, and not another code page."""
    text = b" ".join(_high_runs(data)).decode(errors="replace").replace(" ", "")
    return text.count("\ufffd") * 2 <= len(text)


def _code_page(data: bytes) -> str:
    """Detectors fail on a table of digits with a few words, so judge by the words alone."""
    words = _high_runs(data)
    if sum(len(word) for word in words if len(word) > 2) * 2 < sum(map(len, words)):
        return "cp1252"
    sample = b" ".join(words)

    def likeness(encoding: str) -> int:
        text = sample.decode(encoding, errors="replace")
        return sum(map(text.lower().count, _COMMON_RUSSIAN_LETTERS)) * 2 + sum(map(str.islower, text))

    best = max(("cp1251", "koi8-r", "cp866"), key=likeness)
    if len(re.findall(r"[^А-яёЁ№°«»–—’ ]", sample.decode(best, errors="replace"))) * 6 > len(sample):
        raise InputError(_("The text's encoding was not recognised. Save the file as UTF-8."))
    return best
