from django.dispatch import Signal

# Sent from a worker a few times a minute, and once a day, for apps to queue their regular work.
every_tick = Signal()
every_day = Signal()

# Sent with `catalog` at each start. A receiver returns the job, new or old, that prepares its first results.
first_catalog_ready = Signal()

# Sent with `user` inside the transaction that closes the account, for apps to drop what is private.
account_closed = Signal()

# Sent when metrics are asked for. A receiver returns a Prometheus metric family.
metrics_wanted = Signal()
