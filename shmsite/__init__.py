"""The project: settings, addresses, the queue and the `shmsite` command.

Importing it loads neither Django nor Celery, so that `shmsite analyse` starts quickly.
"""
