"""Sites, accounts, and who has which role where."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import AdminUserCreationForm
from django.contrib.auth.models import Group
from django.db.models import QuerySet

from monitoring.admin.scoped import ForSiteAdmins, ScopedAdmin
from monitoring.models import AuditEntry, Membership, Role, Site, User

admin.site.unregister(Group)  # roles take their place


class MembershipForm(forms.ModelForm):
    """The name is typed, since a list would show one site the people of all the others."""

    user = forms.ModelChoiceField(
        User.objects.all(),
        to_field_name="username",
        widget=forms.TextInput,
        label="Username",
        error_messages={"invalid_choice": "Nobody has this name. Add the user first."},
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if self.instance.pk:
            self.initial["user"] = self.instance.user.username


class MembershipFormSet(forms.BaseInlineFormSet):
    def add_fields(self, form: Any, index: int | None) -> None:
        """In a table, Django gives the fields no labels."""
        super().add_fields(form, index)
        for field in form.visible_fields():
            field.field.widget.attrs["aria-label"] = field.label


class Members(ForSiteAdmins, admin.TabularInline):
    model = Membership
    form = MembershipForm
    formset = MembershipFormSet
    fields = ["user", "role"]
    extra = 0
    verbose_name = "member"


@admin.register(Site)
class SiteAdmin(ScopedAdmin):
    list_display = ["name", "time_zone"]
    search_fields = ["name"]
    inlines = [Members]

    def has_add_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser

    def save_model(self, request: Any, obj: Site, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if form.has_changed():
            text = f"Saved the site as {obj.name}, in the time zone {obj.time_zone}."
            AuditEntry.objects.note(request.user, obj, text)

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        site = form.instance
        before = set(site.memberships.values_list("user__username", "role"))
        super().save_formset(request, form, formset, change)
        after = set(site.memberships.values_list("user__username", "role"))
        for name, role in sorted(before - after):
            AuditEntry.objects.note(request.user, site, f"Took the {role} role from {name}.")
        for name, role in sorted(after - before):
            AuditEntry.objects.note(request.user, site, f"Gave the {role} role to {name}.")


class NewUserForm(AdminUserCreationForm):
    site = forms.ModelChoiceField(Site.objects.none())  # `get_form` offers the admin's own
    role = forms.ChoiceField(choices=Role.choices)


@admin.register(User)
class UserAdmin(ForSiteAdmins, auth_admin.UserAdmin):
    actions = None
    add_form = NewUserForm
    add_fieldsets = (
        (None, {"fields": ["username", "email", "password1", "password2", "site", "role"]}),
    )
    list_display = ["username", "email", "roles", "is_active"]
    list_filter = ["is_active"]
    readonly_fields = ["roles", "last_login"]

    def get_queryset(self, request: Any) -> QuerySet:
        """A site's admin manages only accounts that open nothing beyond that admin's own sites."""
        users = User.objects.prefetch_related("memberships__site")
        if request.user.is_superuser:
            return users
        own = Membership.objects.administered_by(request.user)
        foreign = Membership.objects.exclude(pk__in=own)
        return users.filter(is_superuser=False, pk__in=own.values("user")).exclude(
            pk__in=foreign.values("user")
        )

    def get_fieldsets(self, request: Any, obj: User | None = None) -> Any:
        if obj is None:
            return self.add_fieldsets
        rights = ["is_active", "is_superuser"] if request.user.is_superuser else ["is_active"]
        return [
            (None, {"fields": ["username", "password", "first_name", "last_name", "email"]}),
            ("Access", {"fields": [*rights, "roles", "last_login"]}),
        ]

    def get_form(self, request: Any, obj: User | None = None, **options: Any) -> Any:  # type: ignore[override]
        form = super().get_form(request, obj, **options)
        if obj is not None:
            return form
        sites = Site.objects.administered_by(request.user)
        site = forms.ModelChoiceField(sites, initial=sites.first())
        return type(form.__name__, (form,), {"site": site})

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return False  # findings and results name their authors: switch the account off instead

    def save_model(self, request: Any, obj: User, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if not change:
            site, role = form.cleaned_data["site"], form.cleaned_data["role"]
            Membership.objects.create(user=obj, site=site, role=role)
            AuditEntry.objects.note(request.user, site, f"Gave the {role} role to {obj}.")

    def log_change(self, request: Any, obj: User, message: Any) -> Any:
        """Django calls this for a change of password too."""
        entry = super().log_change(request, obj, message)
        if message:
            text = f"Edited the account {obj}. {entry.get_change_message()}"
            for site in Site.objects.filter(memberships__user=obj):
                AuditEntry.objects.note(request.user, site, text)
        return entry

    @admin.display(description="Roles")
    def roles(self, user: User) -> str:
        return "; ".join(f"{m.role} of {m.site}" for m in user.memberships.all()) or "none"
