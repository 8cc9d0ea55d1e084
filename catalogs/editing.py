"""An operator's changes to single events. Each is a new solution in a new revision."""

from collections.abc import Mapping
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from catalogs.event_types import standard_type
from catalogs.models import Catalog, Event, Revision, Solution
from catalogs.revisions import next_revision
from catalogs.values import implausibility
from portal.errors import InputError, quoted
from portal.models import User

EDITABLE = (
    *("time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "energy_class"),
    *("event_type", "place"),
)


def add_event(catalog: Catalog, name: str, values: Mapping[str, Any], operator: User, reason: str) -> Event:
    with next_revision(catalog, Revision.Kind.EDIT, operator, reason) as revision:
        name = name or f"manual{revision.number}"
        if catalog.events.filter(name=name).exists():
            raise InputError(_("The catalog already has an event %s.") % quoted(name), "name")
        event = Event.objects.create(catalog=catalog, name=name, revision=revision.number)
        _append(Solution(catalog=catalog, event=event), values, revision)
    return event


def correct_event(event: Event, values: Mapping[str, Any], operator: User, reason: str) -> None:
    """Correcting a withdrawn event brings it back."""
    _amend(event, {**values, "withdrawn": False}, operator, reason, _("Nothing was changed."))


def withdraw_event(event: Event, operator: User, reason: str) -> None:
    _amend(event, {"withdrawn": True}, operator, reason, _("The event is already withdrawn."))


def _amend(event: Event, values: Mapping[str, Any], operator: User, reason: str, if_same: str) -> None:
    with next_revision(event.catalog, Revision.Kind.EDIT, operator, reason) as revision:
        solution = event.final_solution()
        if all(getattr(solution, field) == value for field, value in values.items()):
            raise InputError(if_same)
        solution.pk, solution._state.adding = None, True
        _append(solution, values, revision)


def _append(solution: Solution, values: Mapping[str, Any], revision: Revision) -> None:
    for field, value in values.items():
        setattr(solution, field, value)
    if fault := implausibility(vars(solution)):
        raise fault
    if "time" in values and solution.time > timezone.now():
        raise InputError(_("An earthquake cannot be dated in the future."), "time")
    if solution.longitude > 180:
        solution.longitude = round(solution.longitude - 360, 9)
    solution.event_type = standard_type(solution.event_type)
    solution.revision, solution.final, solution.by_operator = revision.number, True, True
    solution.save()
