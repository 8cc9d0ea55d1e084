"""Making a catalog's next revision: one writer at a time, and all of it or none."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from datetime import datetime
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.db import DatabaseError, connection, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from catalogs.models import Catalog, ClassScale, Event, Revision, Solution
from catalogs.signals import revision_committed
from catalogs.snapshots import load_snapshot
from portal.errors import InputError, quoted
from portal.locks import exclusive
from portal.models import User, Viewer
from portal.progress import Progress
from portal.times import from_microseconds

_PATIENCE_SECONDS = 10


def find_catalog(name: str, viewer: Viewer | None = None) -> Catalog:
    catalogs = Catalog.objects.all() if viewer is None else Catalog.objects.visible_to(viewer)
    if catalog := catalogs.filter(name=name).first():
        return catalog
    known = ", ".join(catalogs.values_list("name", flat=True)[:10]) or _("none yet")
    message = _("There is no catalog named %(name)s. Catalogs: %(known)s.")
    raise InputError(message % {"name": quoted(name), "known": known}, "catalog")


def find_revision(catalog: Catalog, number: int | None) -> Revision:
    if number is not None and not 0 <= number <= catalog.revision:
        message = _("There is no revision %(number)d; the latest is %(latest)d.")
        raise InputError(message % {"number": number, "latest": catalog.revision}, "revision")
    return catalog.revisions.get(number=catalog.revision if number is None else number)


def check_catalog_name(name: str) -> None:
    try:
        Catalog._meta.get_field("name").clean(name, None)
    except ValidationError as error:
        raise InputError(f"{quoted(name)}: {' '.join(error.messages)}", "catalog") from None


def check_scale(scale: str) -> None:
    if scale and scale not in ClassScale.values:
        raise InputError(
            _("The class scale must be one of: %s.") % ", ".join(ClassScale.values), "class_scale"
        )


@transaction.atomic
def create_catalog(catalog: Catalog, author: User | None = None) -> Catalog:
    catalog.save()
    Revision.objects.create(catalog=catalog, number=0, kind=Revision.Kind.CREATION, author=author)
    return catalog


@contextmanager
def next_revision(
    catalog: Catalog, kind: Revision.Kind, author: User | None, note: str, progress: Progress | None = None
) -> Iterator[Revision]:
    """Yield an unsaved revision to write rows under. It is committed if the block changes anything.

    With `progress` this waits for other writers; without, as in a request, it soon gives up.
    """

    def while_waiting(seconds: float) -> None:
        if progress:
            progress(0, _("Waiting for another change to this catalog"))
        elif seconds > _PATIENCE_SECONDS:
            raise InputError(_("An import into this catalog is running. Try again when it has finished."))

    with exclusive(f"catalog {catalog.name}", while_waiting):
        catalog.refresh_from_db(fields=["revision"])
        _discard_uncommitted(catalog)
        head = catalog.head
        revision = Revision(catalog=catalog, number=head.number + 1, kind=kind, author=author, note=note)
        revision.class_scale, revision.declared_start, revision.declared_end = _settings(head)
        try:
            yield revision
            revision.solution_count = catalog.solutions.filter(revision=revision.number).count()
            if revision.solution_count or _settings(revision) != _settings(head):
                _commit(revision)
        except BaseException:
            # Left-over rows are unseen in any case, and the next writer removes them.
            with suppress(DatabaseError):
                _discard_uncommitted(catalog)
            raise


def configure_catalog(catalog: Catalog, values: Mapping[str, Any], operator: User) -> Catalog:
    """Make or change a catalog from any of its own fields and its revision's settings."""
    own = {name: values[name] for name in ("description", "restricted", "simulated") if name in values}
    stored = Catalog.objects.filter(pk=catalog.pk).first()
    if stored and values.get("name", stored.name) != stored.name:
        raise InputError(_("A catalog keeps its name, as sealed forecasts cite it."), "name")
    if stored and stored.simulated and own.get("simulated") is False:
        raise InputError(_("Simulated data stay labelled so."), "simulated")
    with transaction.atomic() if stored is None else nullcontext():
        catalog = stored or create_catalog(Catalog(name=values["name"]), operator)
        settings = zip(
            ("class_scale", "declared_start", "declared_end"), _settings(catalog.head), strict=True
        )
        _change_settings(catalog, operator, *(values.get(name, current) for name, current in settings))
        Catalog.objects.filter(pk=catalog.pk).update(**own)
        if "members" in values:
            catalog.members.set(values["members"])
    catalog.refresh_from_db()
    return catalog


def _change_settings(
    catalog: Catalog, author: User, class_scale: str, start: datetime | None, end: datetime | None
) -> None:
    """These change verdicts, so they make a revision."""
    if (class_scale, start, end) == _settings(catalog.head):
        return
    check_scale(class_scale)
    if end and end > timezone.now():
        raise InputError(_("A catalog cannot be complete up to a time still to come."), "declared_end")
    with next_revision(catalog, Revision.Kind.SETTINGS, author, "") as revision:
        head = catalog.head
        first, last = start or head.first_event, end or head.last_event
        if (start or end) and first and last and last <= first:
            raise InputError(
                _("The data must end after they start."), "declared_end" if end else "declared_start"
            )
        revision.class_scale, revision.declared_start, revision.declared_end = class_scale, start, end


def remove_if_unused(catalog: Catalog) -> None:
    """Take back a catalog that was made for an import which then failed."""
    with suppress(DatabaseError), transaction.atomic(), connection.cursor() as cursor:
        if Catalog.objects.filter(pk=catalog.pk, revision=0).exists():
            cursor.execute(f"DELETE FROM {Revision._meta.db_table} WHERE catalog_id = %s", [catalog.pk])
            catalog.delete()


def _settings(revision: Revision) -> tuple[str, datetime | None, datetime | None]:
    return revision.class_scale, revision.declared_start, revision.declared_end


def _commit(revision: Revision) -> None:
    events = load_snapshot(revision)
    revision.event_count = len(events)
    revision.has_magnitudes = not np.isnan(events.magnitude).all()
    revision.has_classes = not np.isnan(events.energy_class).all()
    if len(events):
        revision.first_event, revision.last_event = map(from_microseconds, events.time[[0, -1]])
    revision.created_at = timezone.now()
    with transaction.atomic():
        revision.save()
        Catalog.objects.filter(pk=revision.catalog_id).update(revision=revision.number)
        revision.catalog.revision = revision.number
        revision_committed.send(Revision, revision=revision)


def _discard_uncommitted(catalog: Catalog) -> None:
    # The head is read from the database, as an interrupt can fall just after a commit.
    head = f"(SELECT revision FROM {Catalog._meta.db_table} WHERE id = %s)"
    with transaction.atomic(), connection.cursor() as cursor:
        for model in (Solution, Event):
            cursor.execute(
                f"DELETE FROM {model._meta.db_table} WHERE catalog_id = %s AND revision > {head}",
                [catalog.pk] * 2,
            )
