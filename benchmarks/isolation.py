"""One measurement in a process of its own: cold caches, its own peak memory, a time limit."""

import multiprocessing
from collections.abc import Callable
from typing import Any


def isolated(function: Callable[..., Any], *arguments: Any, limit: float | None = None) -> Any:
    """The function's result, or None if it takes longer than `limit` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(limit)
        except multiprocessing.TimeoutError:
            return None
