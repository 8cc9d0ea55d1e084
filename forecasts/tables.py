import django_tables2 as tables
from django.utils.translation import gettext_lazy as _

from portal.tables import FormattedColumn, MomentColumn, Table


class AreaTable(Table):
    name = tables.Column(linkify=True)
    description = tables.Column(orderable=False)
    shapes = FormattedColumn(
        _("Shapes"), lambda shapes: str(len(shapes)), orderable=False, exclude_from_export=True
    )


class DraftTable(Table):
    method = tables.Column(linkify=True)
    start = MomentColumn(_("Start (UTC)"))
    end = MomentColumn(_("End (UTC)"))
    updated_at = MomentColumn(_("Saved (UTC)"))
