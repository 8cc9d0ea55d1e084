from typing import Self

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.models import Job, User, Viewer


class OperatorsQuerySet(models.QuerySet):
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

    objects = OperatorsQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        verbose_name, verbose_name_plural = _("upload"), _("uploads")

    def __str__(self) -> str:
        return self.filename

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])


class ColumnChoice(models.Model):
    """What an operator said that a heading means, remembered for later files of that catalog."""

    catalog_name = models.CharField(_("catalog"), max_length=100)
    heading = models.CharField(_("heading"), max_length=200)
    field = models.CharField(_("field"), max_length=40, blank=True)

    objects = OperatorsQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["catalog_name", "heading"], name="one_choice_per_heading")
        ]
        verbose_name, verbose_name_plural = _("column choice"), _("column choices")

    def __str__(self) -> str:
        return f"{self.heading} → {self.field}"
