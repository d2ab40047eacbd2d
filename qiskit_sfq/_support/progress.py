"""Long loops: a progress bar that appears only when slow, and an optional executor."""

from __future__ import annotations

import math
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


class Progress:
    """A bar for work that is not a loop over items. It appears on stderr once the work has taken a while.

    Args:
        total: An estimate of the work, in any unit. It is raised if the work turns out to be more.
        label: The bar's name. None keeps quiet.
    """

    def __init__(self, total: float, label: str | None) -> None:
        self.total, self.done = total, 0.0
        self._label = label
        self._bar: Any = None
        self._start = time.monotonic()
        self._due = math.inf if label is None else self._start + QUIET_SECONDS

    def advance(self, amount: float) -> None:
        self.done += amount
        if time.monotonic() > self._due:
            self._show()

    def _show(self) -> None:
        from tqdm import tqdm

        now = time.monotonic()
        self._due = now + min(QUIET_SECONDS, 0.2)
        share = self.done / max(self.total, 1.05 * self.done, 1e-9)
        if self._bar is None:
            self._bar = tqdm(desc=self._label, total=1, leave=False, bar_format="{l_bar}{bar}|")
        gone = now - self._start
        left = tqdm.format_interval(gone * (1 - share) / share) if share else "?"
        self._bar.bar_format = f"{{l_bar}}{{bar}}| {tqdm.format_interval(gone)} gone, about {left} left"
        self._bar.n = share
        self._bar.refresh()

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
