from council.models.notifications import Notification, Subscription
from council.models.reports import Analysis, Report, ReportSchedule, SavedFilter
from council.models.review import Answer, Comment, Contest, Decision, Meeting

__all__ = [
    "Analysis",
    "Answer",
    "Comment",
    "Contest",
    "Decision",
    "Meeting",
    "Notification",
    "Report",
    "ReportSchedule",
    "SavedFilter",
    "Subscription",
]
