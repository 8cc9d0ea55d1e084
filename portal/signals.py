from django.dispatch import Signal

# Sent from a worker on the scheduler's time, for apps to queue their regular work.
every_minute = Signal()
every_day = Signal()
