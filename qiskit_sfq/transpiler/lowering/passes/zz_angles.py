"""The ZZ that a waiting qubit gathers, and the times at which to flip it so that this cancels.

Between two blocks a qubit keeps one *basis*: its physical Z stays the same operator of the circuit, up to a
sign s(t) that each flip changes. For each basis of the qubit and each of a neighbour's, their coupler gathers

    θ = (πζ/2) ∫ s_a(t) s_b(t) dt,

and the error is 4/5 of Σ θ². The neighbours' signs so far are known, so each wait takes the pattern of flips
for which that error and the flips' own are least. A neighbour that chooses later sees this pattern, and
takes a different one.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

# The times of flips, as shares of the wait. A flip at the very start undoes what came before the wait.
_PATTERNS = (
    *((share,) for share in (0, 1 / 4, 1 / 2, 3 / 4)),
    *((0, 1 / 2), (1 / 4, 3 / 4), (1 / 4, 1 / 2, 3 / 4), (1 / 8, 3 / 8, 5 / 8, 7 / 8)),
    tuple(eighth / 8 for eighth in range(1, 8)),
)
# How many of a qubit's earlier spans are looked at for ZZ that a flip could still undo.
_MEMORY = 8
# A block that moves the pole by less than this, or by a half turn within this, keeps the basis.
_SAME_BASIS = math.pi / 5


class Span(NamedTuple):
    """A time from ``start`` until the next span, in which a qubit keeps its basis and its sign."""

    start: int
    basis: int
    sign: int
    """Zero while the qubit is known to be in 0 or in 1."""
    scales: Mapping[int, float]
    """In a two-qubit gate, the factor on the ZZ with each neighbour."""
    is_read: bool
    """Whether it is in the basis in which it will be measured, or has been."""


class Signs:
    """One qubit's spans so far. The last has no end yet."""

    def __init__(self) -> None:
        self.spans = [Span(0, 0, 0, {}, True)]
        self._starts = [0]

    @property
    def present(self) -> Span:
        return self.spans[-1]

    def change(
        self,
        tick: int,
        *,
        basis: bool = False,
        sign: int | None = None,
        scales: Mapping[int, float] | None = None,
        is_read: bool = False,
    ) -> None:
        """Begin a span. Unless told otherwise, it keeps the basis and the sign."""
        start, present = max(tick, self._starts[-1]), self.present
        sign = (present.sign or 1) if sign is None else sign
        self.spans.append(Span(start, present.basis + basis, sign, scales or {}, is_read))
        self._starts.append(start)

    def rotate(self, tick: int, tilts: tuple[float, float], is_read: bool) -> None:
        """A block that is centred on ``tick`` moves the pole by an angle in the range ``tilts``."""
        least, most = tilts
        sign = (self.present.sign or 1) * (-1 if least > math.pi / 2 else 1)
        self.change(
            tick, basis=most > _SAME_BASIS and least < math.pi - _SAME_BASIS, sign=sign, is_read=is_read
        )

    def know_level(self, tick: int) -> None:
        """A qubit in a known level has no ZZ to decouple."""
        self.change(tick, basis=True, sign=0, is_read=True)

    def between(self, start: int, stop: int) -> Iterator[tuple[int, int, Span]]:
        """The spans between two ticks, each with its own start and stop."""
        index = max(bisect_right(self._starts, start) - 1, 0)
        while index < len(self._starts) and self._starts[index] < stop:
            end = self._starts[index + 1] if index + 1 < len(self._starts) else stop
            yield max(self._starts[index], start), min(end, stop), self.spans[index]
            index += 1

    def basis_began(self) -> int:
        recent = self.spans[-_MEMORY:]
        return next(span.start for span in recent if span.basis == self.present.basis)


class _Angle:
    """One θ: what has gathered, and the times of the wait in which more will, each with its rate."""

    def __init__(self) -> None:
        self.gathered = 0.0
        self.to_come: list[tuple[int, int, float]] = []

    def after(self, flips: Sequence[float]) -> float:
        total = self.gathered
        for start, stop, rate in self.to_come:
            passed = bisect_right(flips, start)
            rate *= (-1) ** passed
            for flip in flips[passed : bisect_right(flips, stop)]:
                total, start, rate = total + rate * (flip - start), int(flip), -rate
            total += rate * (stop - start)
        return total


class Wait:
    """The ZZ that a qubit gathers from tick ``start`` to tick ``stop``, with what it has gathered before.

    ``rates`` has πζ/2 in rad for each tick, for each neighbour. Towards those in ``adding``, what gates on
    both ends do to the ZZ adds up. Otherwise each scales it.
    """

    def __init__(
        self,
        qubit: int,
        start: int,
        stop: int,
        signs: Mapping[int, Signs],
        rates: Mapping[int, float],
        adding: Collection[int] = (),
    ) -> None:
        self._start, own = start, signs[qubit]
        angles = defaultdict[tuple[int, int], _Angle](_Angle)
        for early, late, mine in [*own.between(own.basis_began(), start), (start, stop, own.present)]:
            for other, rate in rates.items():
                for first, last, theirs in signs[other].between(early, late):
                    one, two = mine.scales.get(other, 1), theirs.scales.get(qubit, 1)
                    scale = one + two - 1 if other in adding and one and two else one * two
                    signed = rate * mine.sign * theirs.sign * scale
                    # Between two qubits that are as good as measured, ZZ changes no count.
                    if not signed or (mine.is_read and theirs.is_read):
                        continue
                    if early < start:
                        angles[other, theirs.basis].gathered += signed * (last - first)
                    else:
                        angles[other, theirs.basis].to_come.append((first, last, signed))
        self._angles = {key: angle for key, angle in angles.items() if angle.to_come}

    def error(self, flips: Sequence[float] = ()) -> float:
        """With flips that are centred on these ticks."""
        return 0.8 * sum(angle.after(flips) ** 2 for angle in self._angles.values())

    def best_flips(
        self,
        flip_ticks: int,
        flip_error: float,
        added: Callable[[int], float],
        ends: Sequence[int],
        parity_errors: Sequence[float],
    ) -> list[int]:
        """The ticks at which to start flips, which may be none.

        Args:
            flip_ticks: The length of a flip.
            flip_error: Its error.
            added: What a flip from a given tick adds to the error of the gates beside it.
            ends: The tick by which an even number of flips must be over, and likewise an odd number.
            parity_errors: The error of the next block after an even number, and after an odd number.
        """
        best: list[int] = []
        least = self.error() + parity_errors[0]
        if least < flip_error + min(parity_errors):
            return best
        for centres in self._candidates(max(ends)):
            odd = len(centres) % 2
            if starts := self._fitted(centres, flip_ticks, ends[odd]):
                error = self.error([start + flip_ticks / 2 for start in starts])
                error += len(starts) * flip_error + parity_errors[odd]
                if error < least and (error := error + sum(map(added, starts))) < least:
                    best, least = starts, error
        return best

    def _candidates(self, stop: int) -> Iterator[list[float]]:
        for shares in _PATTERNS:
            yield [self._start + share * (stop - self._start) for share in shares]
        # A neighbour that plays many gates meanwhile needs a flip in the middle of each.
        middles = defaultdict[int, list[float]](list)
        for (other, _), angle in self._angles.items():
            middles[other].append((angle.to_come[0][0] + angle.to_come[-1][1]) / 2)
        yield from middles.values()

    def _fitted(self, centres: list[float], ticks: int, end: int) -> list[int]:
        """Starts as near as may be to these centres, or none if the flips do not fit."""
        starts, free = [], self._start
        for count, centre in enumerate(centres):
            start = min(max(round(centre - ticks / 2), free), end - (len(centres) - count) * ticks)
            if start < free:
                return []
            starts.append(start)
            free = start + ticks
        return starts
