"""The sheets of a report: the title, each page's foot, and the file."""

import io
import threading
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone
from django.utils.text import slugify
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from monitoring.models import Structure
from monitoring.report.blocks import GAP, MARGIN, WIDTH, text
from monitoring.report.pen import Pen
from monitoring.report.style import REGULAR, TITLE, colour, fitted, printable
from monitoring.wording import clock

LONGEST_SLUG = 60
SIMULATED = "This structure and its records are simulated. The results are computed from them."

# A font keeps one reading position while it is embedded, whichever thread embeds it.
_one_at_a_time = threading.Lock()


class Report(NamedTuple):
    """`file_name` has only letters, digits, hyphens, underscores and its dot."""

    file_name: str
    content: bytes


def publish(structure: Structure, subject: str, story: list[Flowable]) -> Report:
    """`subject` says what kind of report it is, in the product's own words."""
    now = timezone.now().astimezone(structure.site.zone)
    file = io.BytesIO()
    document = BaseDocTemplate(
        file,
        pagesize=A4,
        title=printable(f"{structure.name}: {subject.lower()}"),
        author=printable(structure.site.name),
        subject=subject,
        creator="shmsite",
        lang="en",
        initialFontName=REGULAR,
    )
    frame = Frame(MARGIN, MARGIN, WIDTH, A4[1] - 2 * MARGIN, 0, 0, 0, 0)
    document.addPageTemplates(
        PageTemplate(frames=frame, onPage=lambda canvas, _: _foot(canvas, structure, subject, now))
    )
    with _one_at_a_time:
        document.build([*_title(structure, subject, now), *story])
    name = slugify(structure.name, allow_unicode=True)[:LONGEST_SLUG] or f"structure-{structure.pk}"
    return Report(f"{name}-{slugify(subject)}-{now:%Y-%m-%d}.pdf", file.getvalue())


def _title(structure: Structure, subject: str, now: datetime) -> list[Flowable]:
    dated = f"{structure.site.name} · Made on {clock(now, structure.site.zone)}"
    return [
        text(subject, "accent", bold=True, after=0),
        text(structure.name, size=TITLE, bold=True),
        text(dated, "text-muted", after=GAP),
        *([text(SIMULATED, "accent", after=GAP)] if structure.simulated else []),
    ]


def _foot(canvas: Canvas, structure: Structure, subject: str, now: datetime) -> None:
    """A page that is forwarded alone still says what it is of, and when."""
    canvas.saveState()
    pen, y, right = Pen(canvas), MARGIN - 2.5 * GAP, MARGIN + WIDTH
    pen.line([(MARGIN, y + GAP), (right, y + GAP)], colour("line"))
    name = fitted(structure.name, 0.35 * WIDTH) + " (simulated)" * structure.simulated
    pen.label((MARGIN, y), name)
    page = f"{subject} · {clock(now, structure.site.zone)} · Page {canvas.getPageNumber()}"
    pen.label((right, y), page, anchor="end")
    canvas.restoreState()
