"""Queueing, running and recovering jobs."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone, translation
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from portal.errors import InputError
from portal.models import Job, User
from portal.progress import Progress

_log = logging.getLogger(__name__)
_HEARTBEAT_SECONDS = 5
_LOST_AFTER = timedelta(seconds=60)
_WAKE_AGAIN_AFTER = timedelta(seconds=10)
_MOST_LOSSES = 3


class _Cancelled(BaseException):
    """Not an Exception, so that no handler's error handling can swallow it."""


def enqueue(
    kind: str, title: str, arguments: dict[str, Any], owner: User | None = None, key: str = ""
) -> Job:
    """Record a job, and wake a worker once it is committed. A waiting job with the same key is reused."""
    with transaction.atomic():
        waiting = Job.objects.select_for_update().filter(key=key, state=Job.State.QUEUED)
        job = waiting.first() if key else None
        job = job or Job.objects.create(
            kind=kind,
            title=title[:300],
            arguments=arguments,
            owner=owner,
            key=key,
            language=translation.get_language() or "",
        )
        transaction.on_commit(lambda: _wake(job.pk))
    return job


def latest_or_new(kind: str, title: str, arguments: dict[str, Any], key: str) -> Job:
    """For work that a page waits for: a failed job is shown with its reason, not queued again at each visit."""
    return Job.objects.filter(key=key).first() or enqueue(kind, title, arguments, key=key)


def retry(job: Job) -> None:
    ended = Job.objects.filter(pk=job.pk, state__in=[Job.State.FAILED, Job.State.CANCELLED])
    fresh = {"error": "", "stage": "", "progress": 0, "losses": 0, "finished_at": None}
    if not ended.update(state=Job.State.QUEUED, cancel_requested=False, retried_at=timezone.now(), **fresh):
        raise InputError(_("Only a failed or cancelled job can be retried."))
    job.refresh_from_db()
    transaction.on_commit(lambda: _wake(job.pk))


def cancel(job: Job) -> None:
    row = Job.objects.filter(pk=job.pk)
    if not (
        row.filter(state=Job.State.QUEUED).update(state=Job.State.CANCELLED, finished_at=timezone.now())
        or row.filter(state=Job.State.RUNNING).update(cancel_requested=True)
    ):
        raise InputError(_("This job has already ended."))
    job.refresh_from_db()


def run(job_id: int, progress: Progress | None = None) -> None:
    """Run a job if it is still waiting, so that a message delivered twice does no harm."""
    waiting = Job.objects.filter(pk=job_id, state=Job.State.QUEUED)
    if not waiting.update(state=Job.State.RUNNING, attempts=F("attempts") + 1, heartbeat_at=timezone.now()):
        return
    job = Job.objects.get(pk=job_id)
    # A worker that was given up for lost must not write over the attempt that replaced it.
    attempt = Job.objects.filter(pk=job_id, attempts=job.attempts, state=Job.State.RUNNING)
    outcome: dict[str, Any]
    try:
        with _heartbeat(attempt), translation.override(job.language or settings.LANGUAGE_CODE):
            result = import_string(settings.JOB_HANDLERS[job.kind])(job, progress or _reporter(attempt))
        outcome = {"state": Job.State.DONE, "result": result, "progress": 1, "stage": ""}
    except _Cancelled:
        outcome = {"state": Job.State.CANCELLED}
    except KeyboardInterrupt:
        attempt.update(state=Job.State.QUEUED)
        raise
    except InputError as error:
        outcome = {"state": Job.State.FAILED, "error": str(error)}
    except Exception as error:
        _log.exception("Job %s failed", job_id)
        outcome = {"state": Job.State.FAILED, "error": f"{type(error).__name__}: {error}"}
    attempt.update(finished_at=timezone.now(), **outcome)


def run_and_wait(job_id: int, progress: Progress) -> None:
    """For commands: run the job here, or wait for the worker that took it first."""
    row = Job.objects.filter(pk=job_id)
    while job := row.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING]).first():
        if job.state == Job.State.QUEUED:
            run(job_id, progress)
        else:
            progress(job.progress, job.stage)
            time.sleep(0.5)
            row.filter(state=Job.State.RUNNING, heartbeat_at__lt=timezone.now() - _LOST_AFTER).update(
                state=Job.State.QUEUED
            )


def recover(every_worker_stopped: bool = False) -> None:
    """Queue again the jobs whose worker or message was lost."""
    now = timezone.now()
    lost = Job.objects.filter(state=Job.State.RUNNING)
    forgotten = Job.objects.filter(state=Job.State.QUEUED)
    if not every_worker_stopped:
        lost = lost.filter(heartbeat_at__lt=now - _LOST_AFTER)
        forgotten = forgotten.filter(heartbeat_at__lt=now - _WAKE_AGAIN_AFTER)
    reason = _("Its worker stopped each time that it ran. The machine may be short of memory.")
    lost.filter(losses__gte=_MOST_LOSSES - 1).update(state=Job.State.FAILED, error=reason, finished_at=now)
    lost.update(state=Job.State.QUEUED, losses=F("losses") + 1)
    for job_id in forgotten.order_by("id").values_list("id", flat=True)[:100]:
        _wake(job_id)


def _wake(job_id: int) -> None:
    # Celery takes long to import, and most commands never need it.
    from portal.tasks import run_job

    try:
        run_job.delay(job_id)
    except Exception as error:
        _log.warning("The broker is unreachable (%s); job %s will start when it is back.", error, job_id)


def _reporter(attempt: QuerySet[Job]) -> Progress:
    reported_at = 0.0

    def report(share: float, stage: str) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at > 0.3:
            if not attempt.filter(cancel_requested=False).update(progress=share, stage=stage[:200]):
                raise _Cancelled
            reported_at = time.monotonic()

    return report


@contextmanager
def _heartbeat(attempt: QuerySet[Job]) -> Iterator[None]:
    finished = threading.Event()

    def beat() -> None:
        while not finished.wait(_HEARTBEAT_SECONDS):
            with suppress(DatabaseError):
                attempt.update(heartbeat_at=timezone.now())
        connection.close()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
