from dataclasses import asdict
from typing import Any

from django.utils.translation import gettext as _

from catalogs.ingest import import_files
from catalogs.models import Upload
from catalogs.options import ImportOptions
from catalogs.uploads import upload_bytes
from portal.errors import InputError
from portal.models import Job
from portal.progress import Progress

_REJECTIONS_KEPT = 10_000


def import_upload(job: Job, progress: Progress) -> dict[str, Any]:
    upload = Upload.objects.filter(pk=job.arguments["upload"]).first()
    if upload is None:
        raise InputError(_("The uploaded file is no longer there. Upload it again."))
    sources = [(upload.filename, lambda: upload_bytes(upload))]
    options = ImportOptions(**job.arguments["options"])
    report = import_files(sources, job.arguments["catalog"], options, job.owner, progress)
    rejected_count, report.rejected = len(report.rejected), report.rejected[:_REJECTIONS_KEPT]
    return asdict(report) | {"rejected_count": rejected_count}
