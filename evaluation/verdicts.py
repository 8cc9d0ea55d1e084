"""Judging single forecasts."""

from itertools import islice
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.translation import gettext as _

from catalogs.models import Catalog
from catalogs.numerics.selection import criteria_of
from evaluation.models import Verdict
from evaluation.numerics.scores import Score
from evaluation.protocol import Judge, Settings, window_of
from evaluation.results import score_result
from forecasts.models import Forecast, ForecastQuerySet
from forecasts.numerics.alarms import Alarm
from portal.locks import exclusive
from portal.numerics.arrays import DAY
from portal.progress import Progress, silent
from portal.terms import RANGE_FIELDS

_BATCH = 500


def latest_verdict(field: str) -> Subquery:
    """For annotating forecasts with a field of the verdict in force."""
    return Subquery(Verdict.objects.filter(forecast=OuterRef("pk")).order_by("-id").values(field)[:1])


def with_verdicts(forecasts: ForecastQuerySet) -> ForecastQuerySet:
    """Each forecast with its names, and the outcome, J and hits of its verdict in force."""
    latest = {name: latest_verdict(name) for name in ("outcome", "j", "hits")}
    return forecasts.with_names().defer("footprint").annotate(**latest)


def verdict_result(score: Score, judge: Judge) -> dict[str, Any]:
    return score_result(score, judge.events) | {
        "period_days": judge.period.length / DAY,
        "earthquakes": judge.events.take(score.predicted).as_dicts(),
    }


def judge_catalog(catalog: Catalog, only_new: bool = False, progress: Progress = silent) -> int:
    """Judge the catalog's forecasts at its latest revision; return how many verdicts were added.

    A verdict is added only where some value differs from the one in force.
    """
    # One judge at a time, or an older revision's verdict could land after a newer one's.
    with exclusive(
        f"verdicts {catalog.pk}", lambda _seconds: progress(0, _("Waiting for another evaluation"))
    ):
        catalog.refresh_from_db()
        head = catalog.head
        if head.span is None:
            return 0
        forecasts = catalog.forecasts.annotate(verdict=latest_verdict("id"))
        return _judge_all(
            forecasts.filter(verdict=None) if only_new else forecasts, Judge(head, Settings()), progress
        )


def _judge_all(forecasts: QuerySet[Forecast, Any], judge: Judge, progress: Progress) -> int:
    rows = list(forecasts.order_by("id").values("id", "verdict", "start", "end", "areas", *RANGE_FIELDS))
    remaining, cautions, added = iter(rows), judge.cautions(), 0
    for done in range(0, len(rows), _BATCH):
        progress(done / len(rows), _("Judging forecasts"))
        batch = list(islice(remaining, _BATCH))
        earlier = dict(
            Verdict.objects.filter(id__in=[row["verdict"] for row in batch]).values_list("id", "result")
        )
        verdicts = []
        for row in batch:
            score = judge.score(Alarm(window_of(row["start"], row["end"]), criteria_of(row)))
            result = verdict_result(score, judge) | {"cautions": cautions}
            if result != earlier.get(row["verdict"]):
                summary = {"outcome": score.outcome, "j": score.table.j, "hits": len(score.predicted)}
                verdicts.append(Verdict(forecast_id=row["id"], result=result, **summary, **judge.record))
        added += len(Verdict.objects.bulk_create(verdicts))
    return added
