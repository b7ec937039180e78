"""Lists come in pages: `{"items": [...], "count": the length of the whole list}`."""

from typing import Any

from ninja import Field, Schema
from ninja.pagination import LimitOffsetPagination, paginate

USUAL_ITEMS, MOST_ITEMS = 100, 1000


class Pages(LimitOffsetPagination):
    class Input(Schema):
        limit: int = Field(USUAL_ITEMS, ge=1, le=MOST_ITEMS)
        offset: int = Field(0, ge=0, lt=2**31)


paged: Any = paginate(Pages, max_limit=MOST_ITEMS)
