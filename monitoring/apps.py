"""The application, and the admin site that goes with it."""

from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps


class MonitoringConfig(AppConfig):
    name = "monitoring"
    default = True


class AdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "monitoring.admin_site.AdminSite"
