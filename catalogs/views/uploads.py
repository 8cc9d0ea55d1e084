from dataclasses import asdict
from typing import Any

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from catalogs import uploads
from catalogs.forms import ImportForm, UploadForm
from catalogs.models import Catalog, Solution, Upload
from catalogs.tables import RejectionTable
from portal.access import SignedInRequest, requires
from portal.errors import InputError
from portal.models import Job
from portal.tables import render_with_tables


@requires("can_edit_catalogs")
def upload_file(request: SignedInRequest) -> HttpResponse:
    form = UploadForm(
        request.POST or None, request.FILES or None, initial={"catalog": request.GET.get("catalog")}
    )
    if form.is_valid():
        given = form.cleaned_data
        return redirect(uploads.store_upload(given["file"], given["catalog"], form.options(), request.user))
    return render(request, "catalogs/upload.html", {"form": form, "catalogs": Catalog.objects.all()})


@requires("can_edit_catalogs")
def upload_detail(request: SignedInRequest, pk: int) -> HttpResponseBase:
    """The preview, then the progress, then the result."""
    upload = get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)
    job = upload.job
    if job and not job.can_retry:
        rejected = job.result["rejected"] if job.state == Job.State.DONE and job.result else []
        context = {"upload": upload, "job": job}
        return render_with_tables(
            request, "catalogs/import.html", context, {"rejected": RejectionTable(rejected)}
        )
    form = ImportForm(request.POST or None, initial=upload.options | {"catalog": upload.catalog_name})
    if form.is_valid():
        upload.catalog_name, upload.options = form.cleaned_data["catalog"], asdict(form.options())
        upload.save()
        if "import" in request.POST:
            uploads.start_import(upload, request.user)
        return redirect(upload)
    page: dict[str, Any] = {"upload": upload, "job": job, "form": form, "catalogs": Catalog.objects.all()}
    try:
        page["preview"] = uploads.preview(upload)
        page["columns"] = [
            (column["heading"], _field_label(column["field"])) for column in page["preview"]["columns"]
        ]
    except InputError as error:
        page["refusal"] = str(error)
    return render(request, "catalogs/preview.html", page)


def _field_label(field: str | None) -> str:
    labels = {each.name: getattr(each, "verbose_name", "") for each in Solution._meta.get_fields()}
    labels |= {"name": _("id"), "time": _("time"), "date": _("date")}
    return str(capfirst(labels.get(field, field))) if field else ""
