from typing import Any

from hazard.backtests.scoring import score_run
from hazard.models import BacktestRun, Outlook, Study
from hazard.outlooks.issuing import issue
from portal.models import Job
from portal.progress import Progress
from portal.times import parse_time


def issue_outlook(job: Job, progress: Progress) -> dict[str, Any]:
    given = job.arguments
    outlook = Outlook.objects.filter(job=job).first() or issue(
        Study.objects.get(pk=given["study"]),
        given["at"] and parse_time(given["at"]),
        given["reason"],
        progress,
        job,
    )
    return {"outlook": outlook.pk, "url": outlook.get_absolute_url()}


def run_backtest(job: Job, progress: Progress) -> dict[str, Any]:
    run = BacktestRun.objects.get(pk=job.arguments["run"])
    if run.scores is None:
        run.scores = score_run(run, progress)
        run.save(update_fields=["scores"])
    return {"backtest": run.backtest_id, "url": run.backtest.get_absolute_url()}
