"""Storing the passes of a loop once.

A *line* is a tuple that ends in the wait before it. The passes of a repeat have the same lines, except that
the first pass may begin with a wait of its own, since that wait reaches back to whatever came before.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.schedules.alphabet import index_bits

MAX_DEPTH = 4
# On a locked clock a Z rotation in the body turns the next pass's axes, which come round within 64 passes.
MAX_GROUP = 64
MAX_LINES = 10_000_000
# More lines than this are written out only when someone reads them.
_FEW_LINES = 1000

Line = tuple[Any, ...]


class Loop(NamedTuple):
    """Among lines that are written out: from line ``first`` on, ``passes`` times ``length`` lines."""

    first: int
    length: int
    passes: int


class Repeat(NamedTuple):
    """Among stored lines: play ``first`` to ``last``, and then go back ``returns`` times."""

    first: int
    last: int
    returns: int
    wait: int
    """Replaces the wait of line ``first`` after going back."""


class Folded(NamedTuple):
    """Lines as they are stored. Repeats are in order of their first lines, an outer one before an inner."""

    lines: tuple[Line, ...]
    repeats: tuple[Repeat, ...]

    @property
    def repeat_field_bits(self) -> tuple[int, int, int, int]:
        """The widths of a repeat's four fields."""
        returns = max((repeat.returns for repeat in self.repeats), default=0)
        wait = max((repeat.wait for repeat in self.repeats), default=0)
        line = index_bits(len(self.lines))
        return line, line, returns.bit_length(), wait.bit_length()

    def levels(self) -> list[list[Repeat]]:
        """The repeats at each depth, the outermost first."""
        levels: list[list[Repeat]] = [[] for _ in range(MAX_DEPTH)]
        around: list[Repeat] = []
        for repeat in self.repeats:
            around = [outer for outer in around if outer.last >= repeat.first]
            levels[len(around)].append(repeat)
            around.append(repeat)
        return [level for level in levels if level]


def find_loops(lines: Sequence[Line], guesses: Iterable[Loop]) -> tuple[Loop, ...]:
    """The part of each guess in which the lines really repeat. Loops deeper than the limit are left out."""
    guesses = sorted((g for g in guesses if g.length and g.passes > 1), key=lambda g: -g.length * g.passes)
    if not guesses:
        return ()
    whole, waitless = _numbered(lines), _numbered(line[:-1] for line in lines)
    # Which loop's first pass each line is in: 0 for none, and -1 for a later pass, which is not stored.
    owner, depths, found = np.zeros(len(lines), dtype=int), [0], []
    for first, length, passes in guesses:
        if first >= len(lines) or owner[first] < 0 or depths[owner[first]] == MAX_DEPTH:
            continue
        same_owner = np.append(owner[first : first + length * passes] == owner[first], False)
        span = slice(first, first + int(same_owner.argmin()) // length * length)
        if loop := _best_run(whole[span].reshape(-1, length), waitless[span][::length]):
            start = first + loop.first
            found.append(loop._replace(first=start))
            depths.append(depths[owner[start]] + 1)
            owner[start : start + loop.length * loop.passes] = -1
            owner[start : start + loop.length] = len(found)
    return tuple(sorted(found, key=lambda loop: (loop.first, -loop.length * loop.passes)))


def _numbered(lines: Iterable[Line]) -> np.ndarray:
    numbers: dict[Line, int] = {}
    return np.array([numbers.setdefault(line, len(numbers)) for line in lines])


def _best_run(passes: np.ndarray, heads: np.ndarray) -> Loop | None:
    """The run of like passes, or of like groups of passes, that saves the most lines.

    ``passes`` has a row for each pass, and ``heads`` has each one's first line without its wait.
    """
    (count, length), best, most_saved = passes.shape, None, 0
    for group in range(1, min(count // 2, MAX_GROUP) + 1):
        if count - group <= most_saved:
            break
        same = passes[:-group] == passes[group:]
        may_begin = same[:, 1:].all(axis=1) & (heads[:-group] == heads[group:])
        breaks = np.append(np.flatnonzero(~same.all(axis=1)), len(same))
        starts = np.flatnonzero(may_begin)
        saved = (breaks[np.searchsorted(breaks, starts, side="right")] - starts) // group * group
        if saved.size and saved.max() > most_saved:
            most_saved = int(saved.max())
            best = Loop(int(starts[saved.argmax()]) * length, group * length, most_saved // group + 1)
    return best


def fold(lines: Sequence[Line], guesses: Iterable[Loop]) -> Folded:
    """The lines with each loop's first pass alone. Whatever does not really repeat stays written out."""
    if not (loops := find_loops(lines, guesses)):
        return Folded(tuple(lines), ())
    is_stored = np.ones(len(lines), dtype=bool)
    for first, length, passes in loops:
        is_stored[first + length : first + length * passes] = False
    place = np.cumsum(is_stored) - 1
    repeats = (
        Repeat(int(place[first]), int(place[first + length - 1]), passes - 1, lines[first + length][-1])
        for first, length, passes in loops
    )
    return Folded(tuple(lines[index] for index in np.flatnonzero(is_stored).tolist()), tuple(repeats))


def check_lines(count: int) -> None:
    if count > MAX_LINES:
        raise ValueError(f"written out it has {count:,} lines or more, and the limit is {MAX_LINES:,}")


class WrittenOut(Sequence[Line]):
    """Stored lines as if written out, which they are only when they are read. It equals that tuple."""

    def __init__(self, stored: Folded, convert: Callable[[Iterable[Line]], Iterable[Line]] = iter) -> None:
        self.stored, self._convert = stored, convert
        self._length, self.loops = _measure(stored)

    @cached_property
    def _lines(self) -> tuple[Line, ...]:
        lines, ends = list[Line](), {repeat.last for repeat in self.stored.repeats}
        places: list[int] = []
        for number, line in enumerate(self.stored.lines):
            places.append(len(lines))
            lines.append(line)
            for first, last, returns, wait in reversed(self.stored.repeats) if number in ends else ():
                if last == number:
                    lines += [(*lines[places[first]][:-1], wait), *lines[places[first] + 1 :]] * returns
        return tuple(self._convert(lines))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        return self._lines[index]

    def __iter__(self) -> Iterator[Line]:
        return iter(self._lines)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, WrittenOut):
            return (
                self.stored == other.stored and self._convert == other._convert
            ) or self._lines == other._lines
        return isinstance(other, tuple) and len(other) == self._length and self._lines == other

    def __hash__(self) -> int:
        return hash(self._lines)

    def __repr__(self) -> str:
        return f"<{self._length:,} lines, stored as {len(self.stored.lines):,}>"


def _measure(stored: Folded) -> tuple[int, tuple[Loop, ...]]:
    """The number of lines written out, and their loops."""
    pending, count = list(reversed(stored.repeats)), 0
    loops: list[Loop] = []
    around: list[tuple[Repeat, int]] = []
    for number in range(len(stored.lines)):
        while pending and pending[-1].first == number:
            around.append((pending.pop(), count))
            checks.integer("the depth of repeats", len(around), 1, MAX_DEPTH)
        count += 1
        while around and around[-1][0].last == number:
            repeat, first = around.pop()
            loops.append(Loop(first, count - first, repeat.returns + 1))
            check_lines(count := count + (count - first) * repeat.returns)
    if pending or around:
        raise ValueError("a repeat is out of order, crosses another, or names a line that is not there")
    return count, tuple(sorted(loops, key=lambda loop: (loop.first, -loop.length * loop.passes)))


def unfold(
    stored: Sequence[Line],
    repeats: Iterable[Sequence[int]],
    convert: Callable[[Iterable[Line]], Iterable[Line]] = iter,
) -> tuple[Sequence[Line], tuple[Loop, ...]]:
    """The inverse of :func:`fold`: the lines written out and passed through ``convert``, and their loops."""
    checked = (Repeat(*(checks.integer("a repeat's field", value, 0) for value in row)) for row in repeats)
    lines = WrittenOut(folded := Folded(tuple(stored), tuple(checked)), convert)
    if len(lines) > _FEW_LINES and folded.repeats:
        return lines, lines.loops
    return tuple(lines), find_loops(WrittenOut(folded), lines.loops)


def fold_with_gaps(lines: Sequence[Line], guesses: Iterable[Loop], gaps: Iterable[Loop]) -> Folded:
    """Fold lines that hold only one pass of each of ``gaps``, and then one more, with waits over the gap.

    A gap that no repeat spans is lost, so the caller must check the length.
    """
    lines, gaps = list(lines), sorted(gaps, key=lambda gap: gap.first + gap.length)
    for first, length, _ in gaps:
        lines[first + length : first + 2 * length] = lines[first : first + length]
    stored = fold(lines, loops := find_loops(lines, guesses))
    repeats, loops = list(stored.repeats), _measure(stored)[1]
    for gap in gaps:
        for number, (first, length, passes) in enumerate(loops):
            if gap.length % length == 0 and first < gap.first <= first + length * passes - gap.length:
                returns = repeats[number].returns + gap.length // length * (gap.passes - 1)
                repeats[number] = repeats[number]._replace(returns=returns)
                break
    return stored._replace(repeats=tuple(repeats))
