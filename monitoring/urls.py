"""The application's addresses."""

from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from monitoring.views import accounts, jobs

urlpatterns = [
    path("accounts/login/", LoginView.as_view(), name="login"),
    path("accounts/logout/", LogoutView.as_view(), name="logout"),
    path("accounts/password/", accounts.ChangePassword.as_view(), name="password_change"),
    path("accounts/reset/", accounts.ForgottenPassword.as_view(), name="password_reset"),
    path(
        "accounts/reset/<uidb64>/<token>/",
        accounts.NewPassword.as_view(),
        name="password_reset_confirm",
    ),
    path("structures/<int:pk>/reanalyse/", jobs.reanalyse, name="reanalyse"),
    path("analyses/<int:pk>/cancel/", jobs.cancel, name="analysis-cancel"),
    path("analyses/<int:pk>/rerun/", jobs.rerun, name="analysis-rerun"),
]
