"""A chip that has just the qubits and couplers of a code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import stim

from qiskit_sfq._support import checks
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit, Coupler
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.planning.procedure import plan_frequencies
from qiskit_sfq.qec.circuits import used_pairs, used_qubits

# The design with fixed couplers, in Hz. A plan's band lies around the middle.
_STRENGTH, _ANHARMONICITY, _MIDDLE = 2e6, -310e6, 4.85e9
# The best of five runs of the planner's best_pattern on a distance-5 surface code, with T1 = 280 µs and
# T2 = 170 µs. One pattern for all distances lets them share searches, and be compared fairly.
_PATTERN, _PATTERN_CLOCK = (4.832e9, 5.018e9, 4.970e9, 4.921e9, 4.874e9), 37.63e9


def chip_for(
    circuit: stim.Circuit,
    *,
    couplers: str = "tunable",
    t1: float | None = None,
    t2: float | None = None,
    measure_duration: float = 0.0,
    levels: int = Transmon.levels,
    **drive: Any,
) -> Chip:
    """A chip with a qubit for each that a Stim circuit uses, and a coupler wherever it has a two-qubit gate.

    Args:
        circuit: The code's circuit. Its qubits, in rising order, are the chip's 0, 1, 2 and so on.
        couplers: ``"tunable"`` for the design of :meth:`Chip.with_tunable_couplers`, or ``"fixed"`` for
            J = 2 MHz. With those, qubits whose ``QUBIT_COORDS`` lie on a square grid, as in a surface code,
            repeat five frequencies from 4.83 to 5.02 GHz, on a 37.63 GHz clock. Other circuits go to
            :func:`~qiskit_sfq.plan_frequencies`, which takes up to a minute for a hundred qubits. Neither
            allows for the scatter of a factory.
        t1: Every qubit's relaxation time, in s.
        t2: Every qubit's coherence time, in s.
        measure_duration: The length of a measurement, and also of a reset, in s. Stim's ``MR`` is both, so
            it takes twice this.
        levels: How many levels of each qubit are kept.
        drive: Arguments of :class:`ChipQubit` for every qubit, such as ``readout_error``, ``kick_loss`` and
            ``kick_dephasing``.
    """
    checks.choice("couplers", couplers, ("tunable", "fixed"))
    count, pairs = len(used_qubits(circuit)), sorted(used_pairs(circuit))
    if not pairs:
        raise ValueError("the circuit has no two-qubit gate, so it needs no couplers: use a plain Chip")
    if couplers == "tunable":
        return Chip.with_tunable_couplers(
            pairs, num_qubits=count, t1=t1, t2=t2, levels=levels, measure_duration=measure_duration, **drive
        )
    places = _pattern(circuit, pairs)
    frequencies = [_MIDDLE] * count if places is None else [_PATTERN[place] for place in places]
    qubits = [
        ChipQubit(Transmon(f, _ANHARMONICITY, levels=levels, t1=t1, t2=t2), **drive) for f in frequencies
    ]
    chip = Chip(qubits, couplers=map(Coupler, pairs), measure_duration=measure_duration)
    if places is None:
        return plan_frequencies(chip, spread=0.0, strength=_STRENGTH, samples=10).chip
    return chip.replace(clock_frequency=_PATTERN_CLOCK, couplings=dict.fromkeys(pairs, _STRENGTH))


def _pattern(circuit: stim.Circuit, pairs: list[tuple[int, int]]) -> list[int] | None:
    """Each qubit's place in the pattern, or None if a qubit and its neighbours would not all differ.

    On a square grid, upright or turned by 45°, x + 3y differs from the neighbours' by ±1 and ±2 (mod 5).
    """
    coordinates = circuit.get_final_qubit_coordinates()
    points = [coordinates.get(qubit, ()) for qubit in used_qubits(circuit)]
    if any(len(point) != 2 for point in points):
        return None
    places = [round(x + 3 * y) % len(_PATTERN) for x, y in points]
    near = [[place] for place in places]
    for first, second in pairs:
        near[first].append(places[second])
        near[second].append(places[first])
    return places if all(len(set(group)) == len(group) for group in near) else None


def check_fits(circuit: stim.Circuit, chip: Chip, places: Sequence[int] | None = None) -> None:
    """Refuse a circuit that would need routing. Its qubits lie on ``places``, or else on 0, 1, 2 ..."""
    count, advice = len(used_qubits(circuit)), "qec.chip_for makes a chip that fits"
    if chip.num_qubits and count > chip.num_qubits:
        raise ValueError(f"the circuit uses {count} qubits, and the chip has {chip.num_qubits}; {advice}")
    for pair, gate in used_pairs(circuit).items():
        first, second = (places[qubit] if places else qubit for qubit in pair)
        coupler = chip.coupler(first, second)
        if coupler is None or (coupler.strength == 0 and not coupler.tunable):
            raise ValueError(
                f"'{gate}' needs a coupler between the chip's qubits {first} and {second}, which have none. "
                f"A code is not routed, as that would make it another code; {advice}"
            )


def warn_if_measurements_are_ideal(chip: Chip) -> None:
    """A chip's default measurement flatters a code, which measures in every round."""
    lacks = {}
    if not any(any(qubit.readout_error) for qubit in chip.qubits):
        lacks["are perfect"] = "readout_error"
    if not chip.measure_duration:
        lacks["take no time"] = "measure_duration"
    if lacks:
        checks.warn(
            f"this chip's measurements {' and '.join(lacks)}, so a code will look better than it is: "
            f"give the chip a {' and a '.join(lacks.values())}"
        )
