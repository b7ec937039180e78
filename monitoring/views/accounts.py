"""Django's password pages, in this site's dress. Each ends with a message, not another page."""

from typing import Any

from django.conf import settings
from django.contrib.auth import views
from django.contrib.messages.views import SuccessMessageMixin
from django.urls import reverse_lazy


class ChangePassword(SuccessMessageMixin, views.PasswordChangeView):
    template_name = "registration/change_password.html"
    success_url = "/"
    success_message = "Your password is changed."


class ForgottenPassword(SuccessMessageMixin, views.PasswordResetView):
    template_name = "registration/forgotten_password.html"
    success_url = reverse_lazy("login")
    success_message = "If an account has that address, a link is on its way to it."

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(mail_enabled=settings.SHMSITE_MAIL_ENABLED, **context)


class NewPassword(SuccessMessageMixin, views.PasswordResetConfirmView):
    template_name = "registration/new_password.html"
    success_url = reverse_lazy("login")
    success_message = "Your password is set. Sign in with it."
