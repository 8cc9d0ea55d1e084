from portal import jobs, schedule
from portal.celery import app


@app.task(name="portal.run_job")
def run_job(job_id: int) -> None:
    jobs.run(job_id, in_worker=True)


@app.task(name="portal.recover_jobs")
def recover_jobs() -> None:
    jobs.recover()


@app.task(name="portal.tick")
def tick() -> None:
    schedule.tick()
