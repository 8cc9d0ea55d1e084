from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from catalogs.signals import revision_committed
from portal.signals import every_day, every_tick, metrics_wanted


class CatalogsConfig(AppConfig):
    name = "catalogs"
    verbose_name = _("Catalogs")

    def ready(self) -> None:
        from catalogs import audit, uploads
        from catalogs.feeds.metrics import feed_lag
        from catalogs.feeds.scheduling import poll_due_feeds

        revision_committed.connect(audit.on_revision_committed)
        metrics_wanted.connect(feed_lag)
        every_tick.connect(poll_due_feeds)
        every_day.connect(audit.queue_all_audits)
        every_day.connect(uploads.remove_old_uploads)
