import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
# Django's checks would load every view into each worker, for nothing.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
app = Celery("quakescore")
app.config_from_object("django.conf:settings", namespace="CELERY")
