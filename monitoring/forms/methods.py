"""The choice of a method, and a form made from that method's own settings."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from django import forms
from pydantic.fields import FieldInfo

from estimation.errors import InputRefused
from estimation.methods import DEFAULT_METHOD, MODULES, get_method
from estimation.structures.description import Structure


def method_field() -> forms.ChoiceField:
    return forms.ChoiceField(choices=[(name, name) for name in MODULES], initial=DEFAULT_METHOD)


class SettingsForm(forms.Form):
    """A setting that is left empty keeps its default. The method's own schema judges the rest."""

    def __init__(
        self,
        name: str,
        description: Structure,
        data: Mapping[str, Any] | None = None,
        initial: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(data, initial=initial, prefix=name)
        self.method = get_method(name)
        self.objection = self.method.objection(description)
        for key, info in self.method.settings.model_fields.items():
            self.fields[key] = _field(key, info)

    @property
    def is_unusual(self) -> bool:
        return bool(self.method.name != DEFAULT_METHOD or self.initial or self.errors)

    def clean(self) -> dict[str, Any]:
        from estimation.pipeline import parse_settings

        if self.objection:
            raise forms.ValidationError(self.objection)
        given = {key: value for key, value in self.cleaned_data.items() if value != ""}
        try:
            settings = parse_settings(self.method, given)
        except InputRefused as refusal:
            raise forms.ValidationError(str(refusal)) from None
        return settings.model_dump(mode="json", exclude_unset=True)


def _field(key: str, info: FieldInfo) -> forms.Field:
    label = key.replace("_", " ").capitalize()
    shared: dict[str, Any] = {"label": label, "help_text": info.description, "required": False}
    default = "automatic" if info.default is None else info.default
    if options := _options(info.annotation):
        listed = [(str(option), str(option)) for option in options]
        return forms.ChoiceField(choices=[("", f"Default: {default}"), *listed], **shared)
    return forms.CharField(widget=forms.TextInput(attrs={"placeholder": default}), **shared)


def _options(annotation: Any) -> tuple[Any, ...]:
    """The values that a setting can take, if they can be listed."""
    if annotation is bool:
        return (True, False)
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(option for part in get_args(annotation) for option in _options(part))
