"""The project: settings, URLs, the Celery application and the `shmsite` command."""
