from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from catalogs.models import Catalog, ClassScale, Revision
from catalogs.numerics.selection import criteria_of
from catalogs.numerics.snapshot import Snapshot
from catalogs.options import ImportOptions
from catalogs.revisions import check_catalog_name, find_revision
from catalogs.signals import area_lookups
from catalogs.snapshots import load_snapshot
from portal.areas.text import AreaLookup
from portal.fields import AreasField, NumberField, TimeField, refusals_shown
from portal.forms import RangesForm
from portal.models import User, Viewer
from portal.times import parse_zone, to_microseconds

_SCALES = [("", _("none named")), *ClassScale.choices]


class SearchForm(RangesForm):
    """The filters that events and forecasts share."""

    start = TimeField(label=_("From (UTC)"), required=False)
    end = TimeField(label=_("To (UTC)"), required=False, as_end=True)
    area = AreasField(
        label=_("Area"),
        required=False,
        widget=forms.TextInput(
            {"list": "area-names", "placeholder": _("name, or W S E N"), "autocomplete": "off"}
        ),
    )

    def __init__(self, data: Any, viewer: Viewer) -> None:
        super().__init__(data)
        answers: list[Any] = [
            answer for _receiver, answer in area_lookups.send(SearchForm, viewer=viewer) if answer
        ]
        self.area_names: list[str] = answers[0][0] if answers else []
        if answers:
            lookup: AreaLookup = answers[0][1]
            self.fields["area"].names = lambda: lookup  # type: ignore[attr-defined]


class EventFilterForm(SearchForm):
    revision = forms.IntegerField(label=_("Revision"), required=False, min_value=0)

    def __init__(self, data: Any, viewer: Viewer, catalog: Catalog) -> None:
        super().__init__(data, viewer)
        self.catalog = catalog
        self.fields["revision"].widget.attrs["placeholder"] = catalog.revision

    def clean(self) -> dict[str, Any]:
        with refusals_shown(self):
            self.cleaned_data["revision"] = find_revision(self.catalog, self.cleaned_data.get("revision"))
        return super().clean()

    def select(self) -> tuple[Revision, Snapshot]:
        """The chosen events; none if the form has errors."""
        if not self.is_valid():
            return (head := self.catalog.head), load_snapshot(head).take(slice(0))
        chosen = self.cleaned_data
        start, end = (chosen[name] and to_microseconds(chosen[name]) for name in ("start", "end"))
        events, criteria = (
            load_snapshot(chosen["revision"]).between(start, end),
            criteria_of(chosen | {"areas": chosen["area"]}),
        )
        matches = criteria.matches(events)
        return chosen["revision"], events if matches.all() else events.take(matches)


class CatalogForm(forms.ModelForm):
    class_scale = forms.ChoiceField(
        label=_("Energy class scale"),
        choices=_SCALES,
        required=False,
        help_text=_("A missing magnitude or class is derived by it, and marked as derived."),
    )
    declared_start = TimeField(
        label=_("Data start (UTC)"), required=False, help_text=_("By default, the first event.")
    )
    declared_end = TimeField(
        label=_("Data end (UTC)"),
        required=False,
        as_end=True,
        help_text=_("By default, the last event. Forecasts that end later stay open."),
    )

    class Meta:
        model = Catalog
        fields = ["name", "description", "restricted", "members", "simulated"]
        widgets = {"description": forms.Textarea({"rows": 3})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["members"].queryset = User.objects.filter(is_active=True).order_by("username")  # type: ignore[attr-defined]
        if self.instance.pk:
            head = self.instance.head
            self.initial = {**self.initial, **{name: getattr(head, name) for name in self.declared_fields}}
            # Scripts and seals name a catalog, and simulated data must stay labelled.
            self.fields["name"].disabled = True
            self.fields["simulated"].disabled = self.instance.simulated


class EventForm(forms.Form):
    name = forms.CharField(
        label=_("Id"), required=False, max_length=200, help_text=_("The agency's, if it has one.")
    )
    time = TimeField(label=_("Origin time (UTC)"))
    latitude = NumberField(label=_("Latitude, °N"), required=True)
    longitude = NumberField(label=_("Longitude, °E"), required=True)
    depth_km = NumberField(label=_("Depth, km"))
    magnitude = NumberField(label=_("Magnitude"))
    magnitude_type = forms.CharField(label=_("Magnitude type"), required=False, max_length=30)
    energy_class = NumberField(label=_("Class"))
    event_type = forms.CharField(
        label=_("Type"), required=False, max_length=60, help_text=_("Blank means an earthquake.")
    )
    place = forms.CharField(label=_("Place"), required=False, max_length=300)
    reason = forms.CharField(label=_("Reason"), max_length=500)


class WithdrawalForm(forms.Form):
    reason = forms.CharField(label=_("Reason for withdrawing"), max_length=500)


class ImportForm(forms.Form):
    catalog = forms.CharField(
        label=_("Catalog"),
        max_length=100,
        widget=forms.TextInput({"list": "catalog-names"}),
        help_text=_("A new name makes a new, public catalog."),
    )
    timezone = forms.CharField(
        label=_("Time zone"),
        required=False,
        help_text=_("Of times that name none, as +08:00. By default, UTC."),
    )
    date_order = forms.ChoiceField(
        label=_("Dates like 01/02/2024"),
        required=False,
        choices=[("", _("work it out")), ("dmy", _("day first")), ("mdy", _("month first"))],
    )
    agency = forms.CharField(label=_("Agency"), required=False, max_length=100)
    class_scale = forms.ChoiceField(
        label=_("Energy class scale"), choices=[("", _("as it is")), *ClassScale.choices], required=False
    )
    strict = forms.BooleanField(label=_("Refuse the file if any row is bad"), required=False)

    def clean(self) -> dict[str, Any]:
        with refusals_shown(self):
            parse_zone(self.cleaned_data.get("timezone", ""))
            if "catalog" in self.cleaned_data:
                check_catalog_name(self.cleaned_data["catalog"])
        return self.cleaned_data

    def options(self) -> ImportOptions:
        return ImportOptions.from_values(self.cleaned_data)


class UploadForm(ImportForm):
    file = forms.FileField(
        label=_("File"), max_length=255, help_text=_("CSV or xlsx, plain, gzipped or zipped.")
    )
    field_order = ["file"]
