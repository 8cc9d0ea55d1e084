from django.dispatch import Signal

# Sent with `forecasts` inside the transaction that seals them, so that jobs queued in answer cannot be lost.
forecasts_sealed = Signal()
