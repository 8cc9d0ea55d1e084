"""Assessments for pages and the API: the stored one if there is one, or else the job that makes it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from catalogs.models import Catalog, Revision
from evaluation.assessments import Selection, declared_scope
from evaluation.forms import EfficiencyForm
from evaluation.models import Assessment
from forecasts.models import Method
from portal import jobs
from portal.errors import InputError
from portal.models import Job


@dataclass(frozen=True)
class Standing:
    """Exactly one of `assessment`, `job` and `problem` is set."""

    catalog: Catalog
    method: Method | None = None
    assessment: Assessment | None = None
    job: Job | None = None
    problem: str = ""


def standing_of(form: EfficiencyForm) -> Standing | None:
    """For all that the form selects; None if that is nothing. Of several catalogs, the first is taken."""
    forecasts = form.forecasts()
    catalog = Catalog.objects.filter(pk__in=forecasts.counted().values("catalog")).first()
    if catalog is None:
        return None
    method = form.cleaned_data["method"]
    selection = Selection.of(
        forecasts, catalog.head, form.settings(), None if form.narrows_scope() else method
    )
    return _standings([(method, selection)])[0]


def standings_by_method(form: EfficiencyForm, only: Sequence[str] = ()) -> list[Standing]:
    """One for each method and catalog in the form's selection, by name."""
    forecasts = form.forecasts().filter(method__name__in=only) if only else form.forecasts()
    groups = defaultdict(list)
    for pk, method_id, catalog_id in (
        forecasts.counted().order_by("id").values_list("id", "method", "catalog")
    ):
        groups[method_id, catalog_id].append(pk)
    methods = Method.objects.in_bulk({method_id for method_id, _catalog_id in groups})
    heads = {head.catalog_id: head for head in Revision.objects.heads()}
    selections = [
        (
            methods[m],
            Selection(
                tuple(ids),
                heads[c],
                form.settings(),
                {} if form.narrows_scope() else declared_scope(methods[m]),
            ),
        )
        for (m, c), ids in groups.items()
    ]
    return sorted(_standings(selections), key=lambda each: (each.catalog.name, str(each.method).casefold()))


def _standings(selections: Sequence[tuple[Method | None, Selection]]) -> list[Standing]:
    standings, judgeable = [], []
    for method, selection in selections:
        try:
            judgeable.append((method, selection, selection.key))
        except InputError as error:
            standings.append(Standing(selection.revision.catalog, method, problem=str(error)))
    stored = (
        Assessment.objects.select_related("revision__catalog")
        .defer("result")
        .in_bulk([key for *_rest, key in judgeable], field_name="key")
    )
    for method, selection, key in judgeable:
        job = None if key in stored else _job_for(selection)
        standings.append(Standing(selection.revision.catalog, method, stored.get(key), job))
    return standings


def _job_for(selection: Selection) -> Job:
    key = f"assess {selection.key}"
    title = _("Compute the efficiency of a selection")
    return jobs.latest_or_new("assess_selection", title, selection.arguments(), key)
