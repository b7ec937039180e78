"""The project as a Django application, which ties the tasks to the configured queue."""

from importlib import import_module

from django.apps import AppConfig


class ProjectConfig(AppConfig):
    name = "shmsite"

    def ready(self) -> None:
        import_module("shmsite.celery")
        import_module("shmsite.worker")
