from django.contrib import admin

from council import models
from portal.admin import ReadOnlyAdmin

admin.site.register([models.Decision, models.Comment, models.Contest, models.Answer], ReadOnlyAdmin)
admin.site.register(
    [models.Analysis, models.SavedFilter, models.ReportSchedule, models.Notification], ReadOnlyAdmin
)


@admin.register(models.Meeting, models.Subscription, models.Report)
class _PartlyPrivateAdmin(ReadOnlyAdmin):
    exclude = ["notes", "secret", "file"]
