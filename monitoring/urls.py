"""The application's addresses."""

from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from monitoring.views import accounts, audit, campaigns, files, jobs, uploads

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
    path("audit/", audit.trail, name="audit"),
    path("tray/", campaigns.tray, name="tray"),
    path("structures/<int:pk>/structure.toml", files.structure_file, name="structure-file"),
    path("structures/<int:pk>/upload/", uploads.upload, name="upload"),
    path("structures/<int:pk>/settings/", uploads.method_settings, name="method-settings"),
    path("structures/<int:pk>/campaigns/", campaigns.campaigns, name="campaigns"),
    path("structures/<int:pk>/baseline/", campaigns.change_baseline, name="baseline"),
    path("campaigns/<int:pk>/", campaigns.campaign, name="campaign"),
    path("campaigns/<int:pk>/confirm/", uploads.confirm, name="campaign-confirm"),
    path("campaigns/<int:pk>/discard/", campaigns.discard, name="campaign-discard"),
    path("campaigns/<int:pk>/fit/", campaigns.fit_model, name="campaign-fit"),
    path("uploads/<int:pk>/", files.uploaded_file, name="upload-file"),
    path("structures/<int:pk>/reanalyse/", jobs.reanalyse, name="reanalyse"),
    path("analyses/<int:pk>/cancel/", jobs.cancel, name="analysis-cancel"),
    path("analyses/<int:pk>/rerun/", jobs.rerun, name="analysis-rerun"),
]
