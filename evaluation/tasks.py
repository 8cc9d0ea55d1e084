from contextlib import suppress
from typing import Any

from django.utils.translation import gettext as _

from catalogs.models import Catalog
from evaluation.assessments import Selection, assess
from evaluation.models import Verdict
from evaluation.protocol import Judge, Settings
from evaluation.verdicts import judge_catalog
from forecasts.models import Method
from portal.errors import InputError
from portal.models import Job
from portal.progress import Progress, part_of


def judge_forecasts(job: Job, progress: Progress) -> dict[str, Any]:
    catalog = Catalog.objects.get(pk=job.arguments["catalog"])
    before = Verdict.objects.values_list("id", flat=True).first() or 0
    verdicts = judge_catalog(catalog, job.arguments["only_new"], part_of(progress, 0, 0.5))
    _assess_methods(catalog, before, part_of(progress, 0.5, 1))
    return {"verdicts": verdicts, "revision": catalog.revision}


def assess_selection(job: Job, progress: Progress) -> dict[str, Any]:
    return {"key": assess(Selection.from_arguments(job.arguments), progress).key}


def _assess_methods(catalog: Catalog, last_verdict: int, progress: Progress) -> None:
    """Have the figures of methods with new verdicts ready, as readers and as the council see them."""
    head = catalog.head
    judged = Verdict.objects.filter(pk__gt=last_verdict, forecast__catalog=catalog)
    methods = list(Method.objects.filter(pk__in=judged.values("forecast__method")))
    if head.span is None or not methods:
        return
    judge = Judge(head, Settings())
    for number, method in enumerate(methods):
        progress(number / len(methods), _("Computing efficiencies"))
        for forecasts in (method.forecasts.not_confidential(), method.forecasts.all()):
            selection = Selection.of(forecasts, head, Settings(), method)
            # A selection past the limit says so on its own page, and must not stop the others.
            with suppress(InputError):
                if selection.forecast_ids:
                    assess(selection, judge=judge)
