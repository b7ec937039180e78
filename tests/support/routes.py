"""Every route in the URL configuration, and an address for each."""

import re
from typing import NamedTuple

from django.urls import URLResolver, get_resolver

PARAMETER = re.compile(r"<(?:\w+:)?(\w+)>|\(\?P<(\w+)>[^)]*\)")


class Route(NamedTuple):
    """`name` has its namespace. A route with no name goes by its pattern."""

    pattern: str
    name: str

    def address(self, value_of):
        """`value_of(parameter, word)` is told the word of the address that comes before."""

        def fill(match):
            words = re.findall(r"[\w-]+", PARAMETER.sub("", self.pattern[: match.start()]))
            return str(value_of(match[1] or match[2], words[-1] if words else ""))

        return "/" + re.sub(r"[$^]", "", PARAMETER.sub(fill, self.pattern))


def all_routes(patterns=None, prefix="", namespace=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + str(entry.pattern)
        if isinstance(entry, URLResolver):
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            yield from all_routes(entry.url_patterns, pattern, inner)
        else:
            yield Route(pattern, namespace + entry.name if entry.name else pattern)
