from typing import Any

from aftershocks.following import follow
from aftershocks.scheduling import data_time
from catalogs.models import Catalog
from portal.models import Job
from portal.progress import Progress


def follow_series(job: Job, progress: Progress) -> dict[str, Any]:
    catalog = Catalog.objects.filter(pk=job.arguments["catalog"]).first()
    is_replay = job.kind == "replay_series"
    return {
        "updated": follow(catalog, data_time(catalog), replay=is_replay, progress=progress) if catalog else 0
    }
