"""Which coherent errors are one and the same, and so add as amplitudes.

Two are if the gates take them to the same operator by the next measurements. So each is carried forward
through the CZ gates of its *round*, which lasts until a CZ follows a measurement, or a repeat's turn ends.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from qiskit_sfq.qec.noise_places import Segment, Term, Z, carried, on_state

# A letter at the end of each of some segments, and a phase.
Operator = tuple[dict[Segment, int], complex]


class Outcomes:
    """What errors come to. ``ended`` has all the segments, in the order in which they end."""

    def __init__(self, ended: Sequence[Segment]) -> None:
        self._round: dict[Segment, int] = {}
        number, has_measured = 0, False
        for segment in ended:
            if segment.ending == "CZ" and has_measured:
                number, has_measured = number + 1, False
            has_measured |= segment.ending not in ("CZ", "R")
            self._round[segment] = number
        self._after_cz: dict[tuple[Segment, int], Operator] = {}
        for segment in reversed(ended):
            if segment.is_kept and segment.partner is not None:
                for letter in (1, 2, Z):
                    # A CZ gives an X or a Y a Z on its other qubit.
                    spread = [(segment, letter), (segment.partner, Z)][: 1 if letter == Z else 2]
                    later, signs = zip(*(carried(*factor) for factor in spread))
                    letters, phase = self._carry(later, self._round[segment])
                    self._after_cz[segment, letter] = letters, phase * math.prod(signs)

    def of(self, term: Term) -> tuple[frozenset[tuple[Segment, int]], complex]:
        """The operator at the end of its round, as it acts on what is known of the state, and its phase."""
        letters, phase = self._carry(term, min(self._round[segment] for segment, _ in term))
        factors = []
        for segment, letter in letters.items():
            letter, gained = on_state(letter, segment.state)
            phase *= gained
            if letter:
                factors.append((segment, letter))
        return frozenset(factors), phase

    def _carry(self, factors: Iterable[tuple[Segment, int]], within: int) -> Operator:
        total: dict[Segment, int] = {}
        phase: complex = 1
        for factor in factors:
            moves = self._round[factor[0]] == within and factor in self._after_cz
            letters, gained = self._after_cz[factor] if moves else (dict([factor]), 1)
            phase *= gained
            for segment, letter in letters.items():
                left = total.get(segment, 0)
                if left and letter and left != letter:
                    # X Y = i Z, and so on in a circle.
                    phase *= 1j if (letter - left) % 3 == 1 else -1j
                total[segment] = left ^ letter
        return total, phase
