"""Files sent by page or API: kept, previewed, then imported by a worker."""

import uuid
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from catalogs.models import Upload
from catalogs.options import ImportOptions
from portal import jobs
from portal.errors import InputError, located
from portal.models import Job, User
from portal.times import from_microseconds, iso

_PREVIEW_ROWS = 2000
_SHOWN_ROWS = 10
_KEPT_FOR = timedelta(days=30)


def store_upload(file: UploadedFile, catalog_name: str, options: ImportOptions, owner: User) -> Upload:
    upload = Upload(owner=owner, filename=file.name or "", catalog_name=catalog_name, options=asdict(options))
    upload.file.save(uuid.uuid4().hex, file)
    return upload


def upload_bytes(upload: Upload) -> bytes:
    try:
        with upload.file.open("rb") as stream:
            data: bytes = stream.read()
    except FileNotFoundError:
        raise InputError(_("The uploaded file is no longer there. Upload it again.")) from None
    return data


def preview(upload: Upload) -> dict[str, Any]:
    """How the file's first rows are understood."""
    # Polars is imported only where a file is read.
    from catalogs.readers.detection import read_catalog

    with located(upload.filename):
        reading = read_catalog(upload_bytes(upload), ImportOptions(**upload.options), most_rows=_PREVIEW_ROWS)
    shown = (
        "row",
        "name",
        "time",
        "latitude",
        "longitude",
        "depth_km",
        "magnitude",
        "energy_class",
        "event_type",
    )
    events = reading.records.head(_SHOWN_ROWS).select(shown).to_dicts()
    return {
        "columns": [{"heading": heading, "field": field or None} for heading, field in reading.understood],
        "events": [event | {"time": iso(from_microseconds(event["time"]))} for event in events],
        "read": len(reading.records) + len(reading.rejected),
        "rejected_count": len(reading.rejected),
        "rejected": [asdict(rejection) for rejection in reading.rejected[:_SHOWN_ROWS]],
        "warnings": reading.warnings,
    }


@transaction.atomic
def start_import(upload: Upload, operator: User) -> Job:
    title = _("Import %(file)s into %(catalog)s") % {"file": upload.filename, "catalog": upload.catalog_name}
    arguments = {"upload": upload.pk, "catalog": upload.catalog_name, "options": upload.options}
    upload.job = jobs.enqueue("import_catalog", title, arguments, owner=operator)
    upload.save(update_fields=["job"])
    return upload.job


def discard(upload: Upload) -> None:
    upload.file.delete(save=False)
    upload.delete()


def remove_old_uploads(**signal: Any) -> None:
    for upload in Upload.objects.filter(created_at__lt=timezone.now() - _KEPT_FOR):
        discard(upload)
