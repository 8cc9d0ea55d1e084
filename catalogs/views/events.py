from typing import Any

import numpy as np
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from catalogs import editing
from catalogs.forms import EventForm, WithdrawalForm
from catalogs.history import derived_sizes, solution_history
from catalogs.models import Event
from catalogs.tables import SolutionTable
from catalogs.views.catalogs import visible_catalog
from portal import charts
from portal.access import SignedInRequest, requires
from portal.fields import refusals_shown
from portal.maps import MapContent, MapPoints
from portal.tables import render_with_tables


def event_detail(request: HttpRequest, name: str, event_name: str) -> HttpResponseBase:
    event = _visible_event(request, name, event_name)
    history = solution_history(event)
    final = next(solution for solution in history if solution["is_final"])
    others = [solution for solution in history if solution is not final]
    points = [
        _points(others, charts.GREY, _("other solutions"), 5),
        _points([final], charts.VERMILION, _("final solution"), 9),
    ]
    context = {
        "catalog": event.catalog,
        "event": event,
        "final": final,
        "derived": derived_sizes(final, event.catalog.head.class_scale),
        "map": MapContent(_("Map of the epicentre"), points=points),
    }
    table = SolutionTable([solution | _described(solution) for solution in history])
    return render_with_tables(
        request, "catalogs/event.html", context, {"solutions": table}, event.catalog.simulated
    )


@requires("can_edit_catalogs")
def add_event(request: SignedInRequest, name: str) -> HttpResponse:
    catalog, form = visible_catalog(request, name), EventForm(request.POST or None)
    if form.is_valid():
        given = form.cleaned_data
        with refusals_shown(form):
            event = editing.add_event(catalog, given["name"], _values(form), request.user, given["reason"])
            messages.success(request, _("The event is added, in revision %d.") % catalog.revision)
            return redirect(event)
    return render(request, "catalogs/event_form.html", {"form": form, "catalog": catalog})


@requires("can_edit_catalogs")
def change_event(request: SignedInRequest, name: str, event_name: str) -> HttpResponse:
    event, withdrawing = _visible_event(request, name, event_name), "withdraw" in request.POST
    final = event.final_solution()
    form = EventForm(None if withdrawing else request.POST or None, initial=vars(final))
    del form.fields["name"]
    withdrawal = WithdrawalForm(request.POST if withdrawing else None, prefix="withdrawal")
    sent = withdrawal if withdrawing else form
    if sent.is_valid():
        with refusals_shown(sent):
            if withdrawing:
                editing.withdraw_event(event, request.user, sent.cleaned_data["reason"])
            else:
                editing.correct_event(event, _values(form), request.user, sent.cleaned_data["reason"])
            messages.success(request, _("The change is saved as revision %d.") % event.catalog.revision)
            return redirect(event)
    context = {
        "form": form,
        "withdrawal": withdrawal,
        "catalog": event.catalog,
        "event": event,
        "final": final,
    }
    return render(request, "catalogs/event_form.html", context)


def _visible_event(request: HttpRequest, name: str, event_name: str) -> Event:
    event: Event = get_object_or_404(visible_catalog(request, name).events.committed(), name=event_name)
    return event


def _values(form: EventForm) -> dict[str, Any]:
    return {name: form.cleaned_data[name] for name in editing.EDITABLE}


def _described(solution: dict[str, Any]) -> dict[str, str]:
    standing = (
        _("final") if solution["is_final"] else _("earlier") if solution["final"] else _("kept, not final")
    )
    return {
        "standing": _("withdrawal") if solution["withdrawn"] else standing,
        "source": _("operator") if solution["by_operator"] else solution["agency"],
    }


def _points(solutions: list[dict[str, Any]], colour: str, legend: str, radius: float) -> MapPoints:
    longitude, latitude = (np.array([each[name] for each in solutions]) for name in ("longitude", "latitude"))
    labels = [_("Revision %d") % each["revision"] for each in solutions]
    return MapPoints(
        longitude, latitude, np.full(len(solutions), radius), colour, legend, labels, emphasised=True
    )
