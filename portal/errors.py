"""The one error for input that a person can mend."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.utils.translation import gettext as _


class InputError(Exception):
    """A refusal with its cause. Pages, the API, jobs and commands show the message and no traceback."""

    def __init__(self, message: object, field: str | None = None) -> None:
        super().__init__(str(message))
        self.field = field


class TooLargeError(InputError):
    """A file that unpacks to more than its reader was allowed."""


class QuotaError(InputError):
    """The same request will be accepted later."""


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Attribute refusals inside the block to a field."""
    try:
        yield
    except InputError as error:
        error.field = error.field or field
        raise


@contextmanager
def located(place: object, with_field: bool = False) -> Iterator[None]:
    """Prefix refusals inside the block with a file, row or line."""
    try:
        yield
    except InputError as error:
        if with_field and error.field:
            place, error.field = f"{place}, {error.field}", None
        error.args = (f"{place}: {error}",)
        raise


def quoted(value: object) -> str:
    """A user's value, shortened to fit in a message."""
    text = " ".join(str(value).encode(errors="replace").decode().replace("\0", "").split())
    return _("“%s”") % (f"{text[:60]}…" if len(text) > 60 else text)
