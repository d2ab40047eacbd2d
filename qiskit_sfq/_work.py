"""Long loops: a progress bar that appears only when slow, and an optional executor."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

T = TypeVar("T")
QUIET_SECONDS = 2.0


def with_progress(items: Iterable[T], total: int, label: str | None) -> Iterator[T]:
    """Yield ``items``, with a bar on stderr once they have taken a while. ``label=None`` keeps quiet."""
    start, remaining = time.monotonic(), iter(items)
    for done, item in enumerate(remaining, 1):
        yield item
        if label is not None and done < total and time.monotonic() - start > QUIET_SECONDS:
            from tqdm import tqdm

            yield from tqdm(remaining, desc=label, total=total, initial=done, leave=False)


def spread(
    function: Callable[[Any], T], tasks: Sequence[Any], executor: Executor | None, label: str | None
) -> list[T]:
    """``function`` of each task, in order, here or on ``executor``."""
    results = map(function, tasks) if executor is None else executor.map(function, tasks)
    return list(with_progress(results, len(tasks), label))
