"""Naming the largest cause in the estimate of a gate's error."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.diagnosis import tuning
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.transmon import Transmon, decay_rates
from qiskit_sfq.search.estimates.arrays import NOBODY, ChipArrays, Layout, fixed_and_tunable
from qiskit_sfq.search.estimates.collisions import Transition
from qiskit_sfq.search.estimates.drive import Ladder
from qiskit_sfq.search.estimates.flux import CellEstimate, estimate_cells
from qiskit_sfq.search.estimates.gates import Estimates, estimate_chip, estimate_gates
from qiskit_sfq.search.estimates.qubits import QubitEstimates, Surroundings, estimate_qubits
from qiskit_sfq.search.pairs.causes import MAX_ERROR
from qiskit_sfq.search.pairs.limit import MAX_DURATION
from qiskit_sfq.search.pairs.tuning import NEAR

Pair = tuple[int, int]
COLLISION = "collision"
SEE_DIAGNOSIS = "backend.diagnose(), or qiskit-sfq diagnose, says which frequency to move."
# The estimate is for a random rotation. A half turn beside a collision has up to about ten times its error.
_MAX_ROTATION_ERROR = MAX_ERROR / 10
_ASSUMED = Transmon().anharmonicity


class Cause(NamedTuple):
    kind: str
    text: str
    """A sentence or two."""
    qubits: tuple[int, ...] = ()
    """Those whose frequencies collide, in order."""
    gap: float | None = None
    """In Hz: how far their transitions are from meeting."""


class Causes:
    """The estimates of a chip's gates and blocks, and the words for them.

    Args:
        designed: The chip that the gates are made for.
        actual: The one that plays them.
    """

    def __init__(self, designed: Chip, actual: Chip) -> None:
        self.designed, self.chip = designed, actual
        self.name = designed.name
        self.pairs, self.tunable = fixed_and_tunable(designed)
        self.links = self.pairs + self.tunable
        """The fixed couplers whose J is not zero, and then the tunable ones."""
        self.place = {pair: place for place, pair in enumerate(self.pairs)}

    @cached_property
    def arrays(self) -> ChipArrays:
        """The real chip, on either kind of clock."""
        arrays = ChipArrays.of(self.chip, self.links)
        if self.designed.clock_frequency:
            return arrays
        clocks = [self.designed.clock(qubit).frequency for qubit in range(len(self.chip.qubits))]
        return arrays._replace(clock_frequency=np.array(clocks))

    @cached_property
    def gates(self) -> Estimates:
        return estimate_chip(self.designed, self.chip)[1]

    @cached_property
    def cells(self) -> dict[Pair, CellEstimate]:
        return estimate_cells(self.designed, self.chip)

    @cached_property
    def blocks(self) -> QubitEstimates:
        return estimate_qubits(Surroundings(self.links, range(len(self.chip.qubits))), self.arrays)

    def _both(self, pair: Pair) -> str:
        return " and ".join(map(self.name, pair))

    def of_gate(self, pair: Pair) -> Cause:
        """What most limits a coupled pair's gate, apart from the phases that the compiler undoes."""
        if pair not in self.place:
            return self._of_cell(pair)
        gates, place = self.gates, self.place[pair]
        control, target, duration = int(gates.control[place]), int(gates.target[place]), gates.duration[place]
        parts = {name: float(errors[place]) for name, errors in gates.causes.items()}
        colliding = parts.pop("pair_collisions") + parts.pop("spectator_collisions")
        del parts["phases"]
        largest = max(parts, key=parts.__getitem__)
        if duration < MAX_DURATION and tuning.COLLISION_WEIGHT * colliding > parts[largest]:
            return self._worst_collision(gates, place, control, target)
        if largest == "drift":
            return Cause("drift", "The real chip differs from the gate's design; calibrate() measures it.")
        if largest == "zz" and (zz := self._zz_around(pair)).kind == COLLISION:
            return zz
        if duration > tuning.SLOW and largest != "driver":
            return self._slow(control, target, duration)
        if largest == "zz":
            return zz
        if largest == "own":
            return Cause("kicks", "Coarse kicks, and the clock's aliases.")
        return self._noise(largest, pair, f"a gate of about {duration * 1e9:.0f} ns")

    def _of_cell(self, pair: Pair) -> Cause:
        cell = self.cells[pair]
        lower, upper = sorted(pair, key=lambda qubit: self.arrays.frequency[qubit])
        during, coupler = f"a flux gate of about {cell.duration * 1e9:.0f} ns", self.chip.tunable(*pair)
        largest = max(cell.causes.keys() - {"phases"}, key=cell.causes.__getitem__)
        assert coupler is not None
        if largest == "drift":
            return Cause(
                "drift", "The real cell differs from the gate's design. Design it for the real values."
            )
        if cell.is_doubtful or (largest == "decay" and cell.duration > tuning.SLOW_CELL):
            low, high = self.arrays.frequency[[lower, upper]]
            return Cause(
                "cell",
                f"The flux gate is slow. Qubit {self.name(upper)} is {(high - low) / 1e6:.0f} MHz above "
                f"qubit {self.name(lower)}, and the coupler {(coupler.frequency - high) / 1e6:.0f} MHz "
                f"above qubit {self.name(upper)}. "
                "Aim for about 650 and 1,500 MHz, with strengths of about 110 MHz."
                + " Check that flux_step and steps reach far enough."
                * bool(coupler.flux_step and coupler.steps),
            )
        if largest == "zz":
            return self._zz_around(pair)
        if largest == "coupler":
            return Cause("coupler decay", f"Decay of the coupler itself in {during}. Raise its T1 and T2.")
        if largest == "own":
            return Cause("steps", "Sudden steps of flux excite the coupler a little.")
        return self._noise(largest, pair, during)

    def of_qubit(self, qubit: int, own: float = 0.0) -> Cause:
        """What most limits a qubit's blocks. ``own`` is a better figure for the qubit alone, if known."""
        parts = {name: float(errors[qubit]) for name, errors in self.blocks.causes.items()}
        parts["own"] = own or parts["own"]
        largest = max(parts, key=parts.__getitem__)
        if largest == "own":
            return Cause("kicks", "Leakage and coarse kicks.")
        if largest in ("decay", "jitter", "driver"):
            return self._noise(
                largest, (qubit,), f"a block of about {self.blocks.duration[qubit] * 1e9:.0f} ns"
            )
        return self._qubit_collision(qubit)

    def _qubit_collision(self, qubit: int) -> Cause:
        cause = self._worst_collision(self.blocks, qubit, qubit, qubit)
        (other,) = set(cause.qubits) - {qubit}
        if other in self.chip.neighbours(qubit):
            effect = f"Kicks on qubit {self.name(qubit)} reach qubit {self.name(other)}, or make one leak."
        else:
            effect = "They exchange an excitation through the neighbour that they share."
        return cause._replace(text=f"{cause.text} {effect}")

    def of_zz(self, pair: Pair) -> Cause:
        """A coupler's ZZ, which is a collision if a 1-2 transition is near the other qubit's 0-1."""
        transition = Transition((1, 2), (1, 0), "control")
        own, other = min(
            pair, pair[::-1], key=lambda order: abs(gap_of(self.arrays, transition, order[0], *order))
        )
        size = f"ZZ of {abs(static_zz(self.chip, *pair)) / 1e3:,.0f} kHz"
        if abs(gap_of(self.arrays, transition, own, own, other)) > NEAR:
            advice = " Change that coupler's idle_flux, or its direct J." * (pair in self.tunable)
            return Cause(
                "zz",
                f"{size} between qubits {self._both(pair)}, which acts during the gate.{advice}",
            )
        cause = self._collision(transition, own, own, other)
        return cause._replace(text=f"{cause.text} That gives them a {size}.")

    def warning(self, pairs: Iterable[Pair], qubits: Iterable[int] = ()) -> str | None:
        """What to tell the user, if a collision ruins the gate of any of these pairs, or a qubit's own."""
        found = [text for text in (self._ruined_pairs(pairs), self._ruined_qubits(qubits)) if text]
        return " ".join([*found, SEE_DIAGNOSIS]) if found else None

    def _ruined_pairs(self, pairs: Iterable[Pair]) -> str | None:
        def colliding(pair: Pair) -> float:
            causes, place = self.gates.causes, self.place[pair]
            return float(causes["pair_collisions"][place] + causes["spectator_collisions"][place])

        if not (ruined := [pair for pair in pairs if colliding(pair) > MAX_ERROR]):
            return None
        worst, more = max(ruined, key=colliding), len(ruined) - 1
        others = f" Collisions also spoil the gates of {more} more of the circuit's pairs." * bool(more)
        error = self.gates.error[self.place[worst]]
        return (
            f"A frequency collision gives the two-qubit gate of qubits {self._both(worst)} an "
            f"estimated error of {error:.1e}. {self.of_gate(worst).text}{others}"
        )

    def _ruined_qubits(self, qubits: Iterable[int]) -> str | None:
        def colliding(qubit: int) -> float:
            return float(sum(self.blocks.causes[name][qubit] for name in ("crosstalk", "second_neighbours")))

        if not (ruined := [qubit for qubit in qubits if colliding(qubit) > _MAX_ROTATION_ERROR]):
            return None
        worst, more = max(ruined, key=colliding), len(ruined) - 1
        others = f" Collisions also spoil those of {more} more of the circuit's qubits." * bool(more)
        return (
            f"A frequency collision gives the single-qubit gates of qubit {self.name(worst)} an estimated "
            f"error of {self.blocks.error[worst]:.1e} on average, and an X gate can have ten times that. "
            f"{self._qubit_collision(worst).text}{others}"
        )

    def _worst_collision(
        self, found: Estimates | QubitEstimates, place: int, control: int, target: int
    ) -> Cause:
        worst = max(found.collisions, key=lambda collision: collision.error[:, place].max(initial=0.0))
        row = int(worst.error[:, place].argmax())
        spectator = (
            int(found.spectators[worst.transition.beside][row, place]) if worst.transition.beside else NOBODY
        )
        cause = self._collision(worst.transition, control, target, spectator)
        if abs(worst.driven_gap[row, place]) < abs(worst.gap[row, place]) / 2:
            return cause._replace(
                text=f"{cause.text} The drive on qubit {self.name(control)} closes that gap."
            )
        return cause

    def _collision(self, transition: Transition, control: int, target: int, spectator: int) -> Cause:
        steps = {control: transition.control, spectator: transition.spectator}
        qubits = {qubit for qubit, step in steps.items() if step}
        if sum(step[1] - step[0] for step in steps.values() if step):
            qubits.add(target)
        gap, words = (
            abs(gap_of(self.arrays, transition, control, target, spectator)),
            transition.describe(*("" if q == NOBODY else self.name(q) for q in (control, target, spectator))),
        )
        text = f"{words[0].upper()}{words[1:]}: the gap is {gap / 1e6:.1f} MHz."
        for qubit, step in steps.items():
            if step and max(step) > 1 and self.chip.qubit(qubit).transmon.anharmonicity == _ASSUMED:
                text += (
                    f" Qubit {self.name(qubit)}'s anharmonicity is the default, {_ASSUMED / 1e6:.0f} MHz: "
                    "if it was assumed, give the real one first."
                )
        return Cause(COLLISION, text, tuple(sorted(qubits)), gap)

    def _zz_around(self, pair: Pair) -> Cause:
        around = [(min(q, other), max(q, other)) for q in pair for other in self.chip.neighbours(q)]
        others = [coupler for coupler in around if coupler != pair]
        return self.of_zz(max(others, key=lambda coupler: abs(static_zz(self.chip, *coupler))))

    def _slow(self, control: int, target: int, duration: float) -> Cause:
        length = f"The gate would take about {duration * 1e9:,.0f} ns"
        frequencies, strength = self.arrays.frequency, self.chip.neighbours(control).get(target, 0.0)
        near = min(self._near_collisions(control, target), key=lambda cause: cause.gap or 0.0, default=None)
        if near and self._duration_clear_of(near, control, target) < tuning.QUICKER * duration:
            return near._replace(text=f"{near.text} {length} to avoid that.")
        detuning = abs(frequencies[control] - frequencies[target])
        if detuning > max(abs(self.chip.qubit(q).transmon.anharmonicity) for q in (control, target)):
            why = f"the detuning of {detuning / 1e6:.0f} MHz is larger than the anharmonicity"
        else:
            why = f"J = {strength / 1e6:.3g} MHz is weak for these kicks at {detuning / 1e6:.0f} MHz apart"
        return Cause("slow", f"{length}, because {why}.")

    def _duration_clear_of(self, collision: Cause, *pair: int) -> float:
        """The gate's length with one of the colliding qubits moved out of the way, either up or down."""
        frequencies = np.tile(self.arrays.frequency, (2, 1))
        frequencies[:, min(collision.qubits, key=pair.__contains__)] += -NEAR, NEAR
        layout = Layout(self.links, [self.place[min(pair), max(pair)]])
        return float(estimate_gates(layout, self.arrays._replace(frequency=frequencies)).duration.min())

    def _near_collisions(self, *pair: int) -> Iterator[Cause]:
        """The transitions that a drive in either direction would be close to."""
        for control, target in (pair, pair[::-1]):
            spectators = [other for other in self.chip.neighbours(control) if other != target]
            for transition, *_ in self.gates.collisions:
                for spectator in {None: [NOBODY], "control": spectators, "target": []}[transition.beside]:
                    if abs(gap_of(self.arrays, transition, control, target, spectator)) < NEAR / 2:
                        yield self._collision(transition, control, target, spectator)

    def _noise(self, kind: str, qubits: Iterable[int], during: str) -> Cause:
        if kind == "driver":
            return Cause(kind, f"The harm of the kicks (kick_loss and kick_dephasing) in {during}.")
        if kind == "jitter":
            return Cause(kind, f"Jitter of the kicks in {during}.")
        qubit = max(qubits, key=lambda q: decay_error_rate(self.chip.qubit(q).transmon))
        relaxation, decoherence = decay_rates(self.chip.qubit(qubit).transmon)
        t1 = f"T1 = {1e6 / relaxation:.3g} us and " if relaxation else ""
        return Cause(
            kind, f"Decay in {during}: qubit {self.name(qubit)} has {t1}T2 = {1e6 / decoherence:.3g} us."
        )


def gap_of(chip: ChipArrays, transition: Transition, control: int, target: int, spectator: int) -> float:
    """The gap of a transition in Hz, between the bare frequencies of one chip."""
    frequency, anharmonicity = chip.frequency, np.asarray(chip.anharmonicity)
    return sum(
        float(Ladder(frequency[q] - frequency[target], anharmonicity[q], frequency[q]).step(*step))
        for q, step in ((control, transition.control), (spectator, transition.spectator))
        if step
    )
