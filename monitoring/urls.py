"""The application's addresses."""

from django.contrib.auth import urls as account_urls
from django.urls import URLPattern, URLResolver, include, path

urlpatterns: list[URLPattern | URLResolver] = [
    path("accounts/", include(account_urls)),
]
