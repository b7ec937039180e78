"""What a response says to its reader."""

import csv
import html
import io
import re

from django.utils.html import strip_tags


def text_of(response):
    assert response.status_code == 200
    return " ".join(html.unescape(strip_tags(response.text)).split())


def charts_of(response):
    """The address of each chart on a page, by the chart's name."""
    found = re.findall(r'data-chart="([^"]+/charts/(\w+)/[^"]*)"', response.text)
    return {name: html.unescape(address) for address, name in found}


def rows_of(download):
    return list(csv.reader(io.StringIO(download.getvalue().decode(), newline="")))
