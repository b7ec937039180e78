"""Django's password pages, in this site's dress. Each ends with a message, not another page."""

from typing import Any

from django.conf import settings
from django.contrib.auth import views
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpResponse
from django.urls import reverse_lazy

from monitoring.models import AuditEntry, Site, User


def _note(user: User, text: str) -> None:
    for site in Site.objects.filter(memberships__user=user):
        AuditEntry.objects.note(user, site, text)


class ChangePassword(SuccessMessageMixin, views.PasswordChangeView):
    template_name = "registration/change_password.html"
    success_url = "/"
    success_message = "Your password is changed."

    def form_valid(self, form: Any) -> HttpResponse:
        _note(form.user, "Changed their password.")
        return super().form_valid(form)


class ForgottenPassword(SuccessMessageMixin, views.PasswordResetView):
    template_name = "registration/forgotten_password.html"
    subject_template_name = "registration/reset_subject.txt"
    email_template_name = "registration/reset_mail.txt"
    success_url = reverse_lazy("login")
    success_message = "If an account has that address, a link is on its way to it."

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(mail_enabled=settings.SHMSITE_MAIL_ENABLED, **context)

    def form_valid(self, form: Any) -> HttpResponse:
        self.extra_email_context = {"address": settings.SHMSITE_URL}  # not the request's host
        return super().form_valid(form)


class NewPassword(SuccessMessageMixin, views.PasswordResetConfirmView):
    template_name = "registration/new_password.html"
    success_url = reverse_lazy("login")
    success_message = "Your password is set. Sign in with it."

    def form_valid(self, form: Any) -> HttpResponse:
        _note(form.user, "Reset their password by mail.")
        return super().form_valid(form)
