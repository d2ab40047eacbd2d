"""How the error of a pair's two-qubit gate depends on the difference of its frequencies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.chip.chip import Chip, check_chip
from qiskit_sfq.diagnosis.causes import gap_of
from qiskit_sfq.diagnosis.moves import NO_GATE, gate_errors, moved_chip
from qiskit_sfq.search.estimates.arrays import NOBODY, ChipArrays, Layout, fixed_and_tunable
from qiskit_sfq.search.estimates.collisions import Transition
from qiskit_sfq.search.estimates.gates import estimate_gates
from qiskit_sfq.search.pair_gate import NoGate
from qiskit_sfq.search.pairs.on_chip import error_on_chip
from qiskit_sfq.search.pairs.request import pair_request
from qiskit_sfq.search.pairs.tuning import NEAR

_STEP = 1e6
_REACH = 1.7
"""In anharmonicities, which is past the last of a pair's own collisions."""


class DetuningErrors(NamedTuple):
    """The result of :func:`error_against_detuning`."""

    pair: tuple[int, int]
    detunings: np.ndarray
    """In Hz: the frequency of the pair's first qubit, which moves, less that of its second."""
    errors: np.ndarray
    """The estimate of the gate's ``chip_error``. It is 1 where the gate would be too long."""
    detuning: float
    """That of the chip as it is."""
    collisions: dict[str, float]
    """The detuning at which each pair of transitions meets."""
    searched: dict[float, float]
    """The real gate's ``chip_error`` at some detunings, or 1 if there is none."""


def error_against_detuning(
    chip: Chip, pair: tuple[int, int] = (0, 1), *, search_at: Iterable[float] = ()
) -> DetuningErrors:
    """The error of a coupler's gate as its first qubit's frequency moves and all the others stay.

    Args:
        chip: A chip with couplings. The pair's other neighbours are counted.
        pair: The qubit that moves, and the other one.
        search_at: Detunings in Hz at which to search for the real gate too. Each takes seconds.
    """
    pairs, tunable = fixed_and_tunable(check_chip(chip))
    if checks.is_list(pair) and tuple(sorted(pair)) in tunable:
        raise ValueError(
            f"qubits {tuple(pair)} have a tunable coupler, and this curve is of cross-resonance collisions. "
            "Use backend.diagnose() or backend.two_qubit_gate()."
        )
    if not checks.is_list(pair) or (ordered := tuple(sorted(pair))) not in pairs:
        raise ValueError(f"pair must be two qubits of the chip that are coupled by a J, got {pair!r}")
    pairs += tunable
    (moving, fixed), arrays = pair, ChipArrays.of(chip, pairs)
    reach = _REACH * max(abs(chip.qubit(qubit).transmon.anharmonicity) for qubit in pair)
    detunings, base = _STEP * np.arange(-(reach // _STEP), reach // _STEP + 1), arrays.frequency[fixed]
    wanted = [checks.real("each of search_at", each, -reach, reach) for each in checks.as_list(search_at)]
    # The arrays hold the shifts by tunable couplers, and a chip does not.
    shift = arrays.frequency[moving] - chip.qubit(moving).transmon.frequency
    chips = {detuning: moved_chip(chip, moving, base + detuning - shift) for detuning in wanted}
    frequencies = np.tile(arrays.frequency, (len(detunings), 1))
    frequencies[:, moving] = base + detunings
    found = estimate_gates(Layout(pairs, [pairs.index(ordered)]), arrays._replace(frequency=frequencies))
    errors = gate_errors(found)[:, 0]
    searched = {
        d: _searched(chips[d], (min(pair), max(pair))) for d in with_progress(chips, len(chips), "Gates")
    }
    now = float(arrays.frequency[moving] - base)
    # One name for each place. A collision with a spectator is named only where it shows as a peak.
    named: dict[int, tuple[str, float]] = {}
    for kind, name, place in _meetings(chip, moving, fixed, [c.transition for c in found.collisions]):
        if abs(place) < reach and (kind.beside is None or _is_peak(errors, np.abs(detunings - place))):
            named.setdefault(round(place / _STEP), (name, place))
    collisions = dict(named[step] for step in sorted(named))
    return DetuningErrors((moving, fixed), detunings, errors, now, collisions, searched)


def _meetings(
    chip: Chip, moving: int, fixed: int, kinds: list[Transition]
) -> Iterator[tuple[Transition, str, float]]:
    """The detuning at which each gap closes, for a drive in either direction. A gap is linear in it."""
    arrays = ChipArrays.of(chip, [])
    nudged = arrays._replace(frequency=arrays.frequency + _STEP * (np.arange(len(chip.qubits)) == moving))
    now = float(arrays.frequency[moving] - arrays.frequency[fixed])
    for kind, (control, target) in product(kinds, [(moving, fixed), (fixed, moving)]):
        beside = chip.neighbours(control if kind.beside == "control" else target).keys() - {moving, fixed}
        for spectator in sorted(beside) if kind.beside else [NOBODY]:
            gap, later = (gap_of(each, kind, control, target, spectator) for each in (arrays, nudged))
            if abs(later - gap) > _STEP / 2:
                yield kind, kind.describe(control, target, spectator), now - gap * _STEP / (later - gap)


def _is_peak(errors: np.ndarray, distances: np.ndarray) -> bool:
    return bool(errors[distances <= 2 * _STEP].max() > 2 * np.median(errors[distances <= NEAR]))


def _searched(chip: Chip, pair: tuple[int, int]) -> float:
    gate = pair_request(chip, pair).gate()
    return NO_GATE if isinstance(gate, NoGate) else error_on_chip(chip, pair, gate).total
