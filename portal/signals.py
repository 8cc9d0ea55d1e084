from django.dispatch import Signal

# Sent every hour in a worker, for apps to remove what is no longer needed.
tidying = Signal()
