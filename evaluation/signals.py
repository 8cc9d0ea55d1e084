from django.dispatch import Signal

# Sent inside their transaction with `verdicts`: pairs of a new verdict and the result that it replaces, or None.
verdicts_added = Signal()
