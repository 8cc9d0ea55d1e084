import uuid
from datetime import datetime, timedelta
from typing import Self

from django.core.validators import RegexValidator
from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.append_only import AppendOnlyModel, AppendOnlyQuerySet
from portal.models import Job, User, Viewer


class ClassScale(models.TextChoices):
    FEDOTOV = "fedotov", _("Fedotov (Kamchatka, Ks)")
    RAUTIAN = "rautian", _("Rautian (Baikal and most of the former USSR)")
    SOLOVIEV = "soloviev", _("Soloviev (Sakhalin, Kc)")


class CatalogQuerySet(models.QuerySet["Catalog"]):
    def visible_to(self, viewer: Viewer) -> Self:
        if not isinstance(viewer, User):
            return self.filter(restricted=False)
        if viewer.can_edit_catalogs or viewer.is_reviewer:
            return self.all()
        return self.filter(Q(restricted=False) | Q(pk__in=viewer.restricted_catalogs.values("pk")))


class Catalog(models.Model):
    name = models.CharField(
        _("name"),
        max_length=100,
        unique=True,
        validators=[
            RegexValidator(
                r"^\w[^/\\\x00-\x1f]*\Z",
                _("A catalog's name starts with a letter or digit and has no slash."),
            )
        ],
    )
    description = models.TextField(_("description"), blank=True, max_length=5000)
    restricted = models.BooleanField(
        _("restricted"),
        default=False,
        help_text=_("Only operators, the council and listed members see it and the forecasts judged on it."),
    )
    members = models.ManyToManyField(
        User, verbose_name=_("members"), blank=True, related_name="restricted_catalogs"
    )
    simulated = models.BooleanField(_("simulated"), default=False, help_text=_("Its events are not real."))
    revision = models.PositiveIntegerField(_("revision"), default=0, editable=False)

    objects = CatalogQuerySet.as_manager()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("catalog", args=[self.name])

    @property
    def head(self) -> "Revision":
        return self.revisions.get(number=self.revision)


class CatalogPartQuerySet(AppendOnlyQuerySet):
    def visible_to(self, viewer: Viewer) -> Self:
        return self.filter(catalog__in=Catalog.objects.visible_to(viewer))


class RevisionQuerySet(CatalogPartQuerySet):
    def heads(self) -> Self:
        return self.filter(number=F("catalog__revision")).select_related("catalog")


class Revision(AppendOnlyModel):
    """One change to a catalog, with the settings in force from then on. Revision 0 is the empty catalog."""

    class Kind(models.TextChoices):
        CREATION = "creation", _("created")
        IMPORT = "import", _("import")
        EDIT = "edit", _("operator's change")
        SETTINGS = "settings", _("settings")

    catalog = models.ForeignKey(Catalog, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField(_("revision"))
    # Names the cached snapshot, which must never be taken for that of another database's revision.
    token = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    note = models.TextField(_("note"), blank=True)
    author = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(_("time (UTC)"), default=timezone.now)
    source_digest = models.CharField(max_length=64, blank=True, help_text=_("SHA-256 of the imported data."))
    class_scale = models.CharField(_("energy class scale"), max_length=10, choices=ClassScale, blank=True)
    declared_start = models.DateTimeField(null=True, blank=True)
    declared_end = models.DateTimeField(null=True, blank=True)
    solution_count = models.PositiveIntegerField(_("new solutions"), default=0)
    event_count = models.PositiveIntegerField(_("events"), default=0)
    has_magnitudes = models.BooleanField(default=False)
    has_classes = models.BooleanField(default=False)
    first_event = models.DateTimeField(null=True, blank=True)
    last_event = models.DateTimeField(null=True, blank=True)

    objects = RevisionQuerySet.as_manager()

    class Meta:
        ordering = ["catalog_id", "-number"]
        constraints = [models.UniqueConstraint(fields=["catalog", "number"], name="one_revision_per_number")]

    def __str__(self) -> str:
        return f"{self.catalog} #{self.number}"

    @property
    def span(self) -> tuple[datetime, datetime] | None:
        """The time that the data cover, its end excluded. It never reaches past the revision itself."""
        start = self.declared_start or self.first_event
        end = self.declared_end or (self.last_event and self.last_event + timedelta(microseconds=1))
        if start is None or end is None or start >= min(end, self.created_at):
            return None
        return start, min(end, self.created_at)


class StagedQuerySet(CatalogPartQuerySet):
    """Rows are written ahead of their revision in short transactions, and count only once it is committed."""

    def committed(self) -> Self:
        return self.filter(revision__lte=F("catalog__revision"))

    def visible_to(self, viewer: Viewer) -> Self:
        return super().visible_to(viewer).committed()


class Event(AppendOnlyModel):
    catalog = models.ForeignKey(Catalog, models.PROTECT, related_name="events", db_index=False)
    name = models.CharField(_("id"), max_length=200, help_text=_("The agency's id, where it has one."))
    revision = models.PositiveIntegerField(_("first revision"))

    objects = StagedQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["catalog", "name"], name="one_event_per_name")]
        indexes = [models.Index(fields=["catalog", "revision"], name="event_by_revision")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("event", args=[self.catalog.name, self.name])

    def final_solution(self) -> "Solution":
        solution: Solution = self.solutions.committed().filter(final=True).latest("id")
        return solution


class Solution(AppendOnlyModel):
    """Measured values only. At any revision an event's final solution is its latest one marked `final`."""

    catalog = models.ForeignKey(Catalog, models.PROTECT, related_name="solutions", db_index=False)
    event = models.ForeignKey(Event, models.PROTECT, related_name="solutions")
    revision = models.PositiveIntegerField(_("revision"))
    final = models.BooleanField(default=True)
    by_operator = models.BooleanField(default=False)
    withdrawn = models.BooleanField(_("withdrawn"), default=False)
    agency = models.CharField(_("agency"), max_length=100, blank=True)
    time = models.DateTimeField(_("time (UTC)"))
    latitude = models.FloatField(_("latitude"))
    longitude = models.FloatField(_("longitude"))
    depth_km = models.FloatField(_("depth, km"), null=True, blank=True)
    magnitude = models.FloatField(_("magnitude"), null=True, blank=True)
    magnitude_type = models.CharField(_("magnitude type"), max_length=30, blank=True)
    energy_class = models.FloatField(_("class"), null=True, blank=True)
    event_type = models.CharField(_("type"), max_length=60, blank=True)
    place = models.CharField(_("place"), max_length=300, blank=True)
    status = models.CharField(_("status"), max_length=30, blank=True)
    updated_at = models.DateTimeField(_("updated by the agency"), null=True, blank=True)
    station_count = models.FloatField(_("stations"), null=True, blank=True)
    azimuthal_gap = models.FloatField(_("azimuthal gap, °"), null=True, blank=True)
    rms_s = models.FloatField(_("RMS residual, s"), null=True, blank=True)
    horizontal_error_km = models.FloatField(_("horizontal error, km"), null=True, blank=True)
    depth_error_km = models.FloatField(_("depth error, km"), null=True, blank=True)
    magnitude_error = models.FloatField(_("magnitude error"), null=True, blank=True)

    objects = StagedQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["catalog", "revision"], name="solution_by_revision")]
        constraints = [
            models.CheckConstraint(
                condition=Q(latitude__range=(-90, 90), longitude__range=(-180, 180)),
                name="solution_on_the_globe",
            )
        ]

    def __str__(self) -> str:
        return f"{self.event} #{self.revision}"


class UploadQuerySet(models.QuerySet["Upload"]):
    def visible_to(self, viewer: Viewer) -> Self:
        return self.all() if isinstance(viewer, User) and viewer.can_edit_catalogs else self.none()


class Upload(models.Model):
    """A file on its way into a catalog."""

    owner = models.ForeignKey(User, models.PROTECT, related_name="+")
    file = models.FileField(upload_to="uploads")
    filename = models.CharField(max_length=255)
    catalog_name = models.CharField(_("catalog"), max_length=100)
    options = models.JSONField(default=dict)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, blank=True, related_name="uploads")
    created_at = models.DateTimeField(default=timezone.now)

    objects = UploadQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.filename

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])
