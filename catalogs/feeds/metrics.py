from typing import Any

from catalogs.models import Feed


def feed_lag(**signal: Any) -> Any:
    # Commands load this module, and never need the library.
    from prometheus_client.core import GaugeMetricFamily

    lag = GaugeMetricFamily(
        "quakescore_feed_lag_seconds",
        "How far behind an enabled feed is",
        labels=["feed", "catalog", "service"],
    )
    for feed in Feed.objects.filter(enabled=True).select_related("catalog"):
        seconds = float("inf") if feed.lag_hours is None else feed.lag_hours * 3600
        lag.add_metric([str(feed.pk), feed.catalog.name, feed.service], seconds)
    return lag
