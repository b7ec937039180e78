"""The Celery application. Django loads it at start-up, so every process that sends has it."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "shmsite.settings")

app = Celery("shmsite")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()  # the current application is per thread, and the web server has several
