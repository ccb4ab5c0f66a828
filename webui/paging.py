"""Cutting a long list into numbered pages."""

import math
from collections.abc import Sequence
from typing import TypeVar

_Item = TypeVar("_Item")


def page_count(item_count: int, page_size: int) -> int:
    """Return how many pages a list needs. An empty list still has one page."""
    return max(math.ceil(item_count / page_size), 1)


def items_on_page(items: Sequence[_Item], page: int, page_size: int) -> Sequence[_Item]:
    """Return the items of one page. Pages are counted from 1."""
    return items[(page - 1) * page_size : page * page_size]
