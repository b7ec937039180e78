"""What the views of charts and downloads share."""

import math
from collections.abc import Iterable

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

from monitoring.charts.spec import Chart, View


def view_asked(request: HttpRequest) -> View:
    """A window that is not two rising numbers is no window."""
    try:
        start, end = float(request.GET["start"]), float(request.GET["end"])
    except (KeyError, ValueError):
        start = end = math.nan
    return View(request.GET.get("show", ""), (start, end) if start < end else None)


def chart_response(chart: Chart | None) -> HttpResponse:
    return HttpResponse(chart.to_json() if chart else b"null", "application/json")


def download(pieces: Iterable[str], filename: str) -> StreamingHttpResponse:
    """A CSV or JSON file. Names are built from ids, so no user's text reaches a header."""
    kind = "application/json" if filename.endswith(".json") else "text/csv; charset=utf-8"
    disposition = content_disposition_header(as_attachment=True, filename=filename)
    return StreamingHttpResponse(pieces, kind, headers={"Content-Disposition": disposition})
