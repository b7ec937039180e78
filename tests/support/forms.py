"""Filling in a form as a browser would."""


def as_shown(*forms):
    """The data that a browser sends if the forms are submitted untouched."""
    data = {}
    for form in forms:
        for field in form:
            value = field.value()
            if value is None and field.widget_type == "select":
                value = next(iter(field.field.choices))[0]
            if value is not None and value is not False:
                data[field.html_name] = value
    return data
