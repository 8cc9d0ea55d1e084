from django.core.management import call_command

from portal import jobs
from portal.celery import app
from portal.signals import tidying


@app.task(name="portal.run_job")
def run_job(job_id: int) -> None:
    jobs.run(job_id)


@app.task(name="portal.recover_jobs")
def recover_jobs() -> None:
    jobs.recover()


@app.task(name="portal.tidy")
def tidy() -> None:
    call_command("clearsessions")
    tidying.send(sender=None)
