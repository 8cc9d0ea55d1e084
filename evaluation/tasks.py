from contextlib import suppress
from typing import Any

from django.utils.translation import gettext as _

from catalogs.models import Catalog
from evaluation.assessments import Selection, assess
from evaluation.protocol import Judge, Settings
from evaluation.verdicts import judge_catalog
from forecasts.models import Method
from portal.errors import InputError
from portal.models import Job
from portal.progress import Progress, part_of


def judge_forecasts(job: Job, progress: Progress) -> dict[str, Any]:
    catalog = Catalog.objects.get(pk=job.arguments["catalog"])
    verdicts = judge_catalog(catalog, job.arguments["only_new"], part_of(progress, 0, 0.5))
    _assess_methods(catalog, part_of(progress, 0.5, 1))
    return {"verdicts": verdicts, "revision": catalog.revision}


def assess_selection(job: Job, progress: Progress) -> dict[str, Any]:
    return {"key": assess(Selection.from_arguments(job.arguments), progress).key}


def _assess_methods(catalog: Catalog, progress: Progress) -> None:
    """Have each method's figures ready, as readers and as the council see them."""
    head = catalog.head
    if head.span is None:
        return
    judge, methods = (
        Judge(head, Settings()),
        list(Method.objects.filter(forecasts__catalog=catalog).distinct()),
    )
    for number, method in enumerate(methods):
        progress(number / len(methods), _("Computing efficiencies"))
        for forecasts in (method.forecasts.not_confidential(), method.forecasts.all()):
            selection = Selection.of(forecasts, head, Settings(), method)
            # A selection past the limit says so on its own page, and must not stop the others.
            with suppress(InputError):
                if selection.forecast_ids:
                    assess(selection, judge=judge)
