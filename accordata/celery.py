import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "accordata.settings")
# Django's checks load every view, which would delay the return of a killed worker.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

app = Celery("accordata")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()
