from django.dispatch import Signal

# Sent from a worker a few times a minute, and once a day, for apps to queue their regular work.
every_tick = Signal()
every_day = Signal()
