"""The entry point for a WSGI server."""

import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "shmsite.settings")

application = get_wsgi_application()

get_resolver().check()  # imports the views, so that the first request does not wait for them
gc.freeze()  # or now and then a page waits 0.1 s for a collection that walks every module
