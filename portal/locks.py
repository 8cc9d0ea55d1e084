"""Named locks between processes. The system releases one when its holder dies."""

import fcntl
import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import connection


@contextmanager
def exclusive(name: str, while_waiting: Callable[[float], None]) -> Iterator[None]:
    """Hold the lock for the block. `while_waiting` gets the seconds waited, and may raise to give up."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])
    with (_advisory_lock if connection.vendor == "postgresql" else _file_lock)(key) as acquire:
        began = time.monotonic()
        while not acquire():
            while_waiting(time.monotonic() - began)
            time.sleep(0.1)
        yield


@contextmanager
def _file_lock(key: int) -> Iterator[Callable[[], bool]]:
    folder = settings.HOME / "locks"
    folder.mkdir(exist_ok=True)
    with (folder / f"{key:x}").open("w") as file:

        def acquire() -> bool:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            return True

        yield acquire


@contextmanager
def _advisory_lock(key: int) -> Iterator[Callable[[], bool]]:
    def call(function: str) -> bool:
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {function}(%s)", [key])
            return bool(cursor.fetchone()[0])

    try:
        yield lambda: call("pg_try_advisory_lock")
    finally:
        call("pg_advisory_unlock")
