"""A Stim circuit with the noise of a chip.

The circuit is compiled, and the report's errors are moved into its frame (``noise_frames.py``) as Pauli
operators (``noise_terms.py``). Here they are summed, twirled and given their places (``noise_places.py``).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache

import numpy as np
import stim
from qiskit import QuantumCircuit

from qiskit_sfq._support import checks
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.program.operations import Control
from qiskit_sfq.qec.chips import check_fits, warn_if_measurements_are_ideal
from qiskit_sfq.qec.circuits import MAX_WRITTEN_OUT, translate, used_qubits
from qiskit_sfq.qec.noise_amplitudes import Outcomes
from qiskit_sfq.qec.noise_frames import Frames
from qiskit_sfq.qec.noise_leakage import SPOILED, leaked_shares
from qiskit_sfq.qec.noise_places import TURNS, Place, Segment, Steps, Term, Z, is_harmless
from qiskit_sfq.qec.noise_terms import Table, Terms, add
from qiskit_sfq.qec.noise_writing import NEGLIGIBLE, Error, Errors, either, split_for_matching, written
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.transpiler.guards.level_mark import remember_level

CAUSES = ("gates", "zz", "crosstalk", "decay", "driver", "leakage", "readout")
_LEVEL = 2
# An error on several qubits that is rarer than this becomes one on each of them, to keep the circuit short.
_RARE = 1e-6
# Errors are independent, and for one of those a half is wholly random.
_RANDOM = 0.5


def noisy_circuit(circuit: stim.Circuit, backend: SFQBackend) -> stim.Circuit:
    """A Stim circuit with the noise that it would meet on a chip, and with the same detectors.

    It is compiled at optimisation level 2. Each gate's and each wait's error is then *twirled*: replaced by
    random Pauli operators of the same weights. Coherent errors that have the same effect in a round are
    first added as amplitudes. Leakage is followed until it decays or is reset, as a chance of spoiling each
    CZ and measurement on its way. A repeat stays a repeat, so the size does not grow with the rounds.

    Args:
        circuit: One without noise, as for :func:`to_qiskit`.
        backend: Its qubits 0, 1, 2 and so on play the circuit's, in rising order.
    """
    return NoiseModel(circuit, backend).circuit()


def playable(circuit: stim.Circuit) -> QuantumCircuit:
    """The circuit whose errors :class:`NoiseModel` takes, for ``run``, ``report`` or ``export``."""
    return remember_level(translate(_reshaped(circuit)).circuit, _LEVEL)


class NoiseModel:
    """The errors of a circuit on a chip, each with its cause."""

    @one_thread
    def __init__(self, circuit: stim.Circuit, backend: SFQBackend) -> None:
        if not isinstance(backend, SFQBackend):
            raise TypeError(f"backend must be an SFQBackend, got a {type(backend).__name__}")
        self._qubits = used_qubits(circuit)
        check_fits(circuit, backend.chip)
        warn_if_measurements_are_ideal(backend.actual_chip)
        self._source = _reshaped(circuit)
        short = translate(_reshaped(circuit, TURNS))
        program = backend._compile(remember_level(short.circuit, _LEVEL))
        taken = {one: 0 for one in program.body.walk() if isinstance(one, Control)}
        ledger = Ledger(program, backend._hardware, taken)
        self._steps = Steps(self._source, self._qubits, short.origins)
        self._terms = terms = Terms(ledger, Frames(ledger, self._steps.first), self._steps.checks)
        self._placed, self._outcome = cache(self._steps.placed), cache(Outcomes(self._steps.ended).of)
        self._errors = cache(self._place_errors)
        self._leaked: dict[Segment, float] = {}
        for first in self._steps.first:
            self._leaked |= leaked_shares(first, terms.leaked, terms.lifetimes)
        for segment, share in self._leaked.items():
            if segment.partner is not None:
                add(terms.chances, "leakage", (segment.partner,), SPOILED * share * np.eye(4)[Z])
        found = {cause for cause, _ in [*terms.amplitudes, *terms.chances]}
        found |= {"readout"} if any(terms.misread.values()) else set()
        self.causes = tuple(cause for cause in CAUSES if cause in found)
        """Those that occur."""

    @property
    def notes(self) -> list[str]:
        """What is approximate, and by how much. Sums count each repeat once."""
        total, (_, split) = sum(self._chances(CAUSES).values()), self._errors(frozenset(CAUSES))
        notes = [
            "Errors are twirled, which averages over states: decay spares a 0 only in a check that is known "
            "to hold it. Coherent errors add as amplitudes within a round, and not from round to round.",
            f"With each repeat counted once, the errors add up to {total:.2g}. Of that, "
            f"{split:.1g} is on several qubits but written for each alone, and {self._terms.estimated:.1g} "
            "is from estimates of exchange and of gates that play at once, good to a factor of three.",
        ]
        if most := max(self._leaked.values(), default=0.0):
            notes.append(
                f"Leakage is modelled, not bounded. A qubit is leaked with a chance of up to {most:.1g}, and "
                "spoils each CZ and measurement until it decays or is reset. Those errors are taken as "
                "independent, though they come in bursts, and leakage does not move to other qubits."
            )
        return notes

    def circuit(self, causes: Collection[str] = CAUSES) -> stim.Circuit:
        """The circuit with the errors of these causes."""
        for cause in causes:
            checks.choice("cause", cause, CAUSES)
        misread = {
            self._steps.places[segment.stop]: either(
                error * ("readout" in causes), self._misread_if_leaked(segment) * ("leakage" in causes)
            )
            for segment, error in self._terms.misread.items()
            if segment.is_kept
        }
        return written(self._source, self._errors(frozenset(causes))[0], misread)

    def _place_errors(self, causes: Collection[str]) -> tuple[Errors, float]:
        """The errors at each place, and the sum of those on several qubits that were split."""
        errors = defaultdict[Place, dict[Error, float]](dict)
        split = 0.0
        for term, chance in self._chances(causes).items():
            is_whole = not term[1:] or (chance >= _RARE and self._placed(term) is not None)
            split += 0.0 if is_whole else chance
            for part in [term] if is_whole else [(factor,) for factor in term]:
                found = self._placed(part)
                assert found is not None, "an error on one qubit can leave any of Stim's gates"
                if error := tuple(sorted((self._qubits[q], letter) for q, letter in found[1].items())):
                    errors[found[0]][error] = either(errors[found[0]].get(error, 0.0), min(chance, _RANDOM))
        return errors, split + split_for_matching(self._source, errors)

    def _misread_if_leaked(self, segment: Segment) -> float:
        """A leaked qubit reads 1. A check leaked in this round, which has made its result random already."""
        if segment.qubit not in self._steps.checks:
            return SPOILED * self._leaked[segment]
        at_end = self._leaked[segment] + self._terms.leaked.get(segment, 0.0) / 2
        return min(at_end, 1.0) / 2 if segment.state == (Z, 1) else 0.0

    def _chances(self, causes: Collection[str]) -> dict[Term, float]:
        """The chance of each Pauli error that can do harm."""
        amplitudes, simplest = defaultdict[frozenset, complex](complex), dict[frozenset, Term]()
        for term, amplitude in _entries(self._terms.amplitudes, causes, NEGLIGIBLE**0.5):
            outcome, phase = self._outcome(term)
            amplitudes[outcome] += amplitude * phase
            simplest[outcome] = min(simplest.get(outcome, term), term, key=len)
        squares = ((simplest[outcome], abs(total) ** 2) for outcome, total in amplitudes.items() if outcome)
        chances = defaultdict[Term, float](float)
        for term, chance in [*squares, *_entries(self._terms.chances, causes, NEGLIGIBLE)]:
            if harmful := tuple(f for f in term if f[0].is_kept and not is_harmless(*f)):
                chances[harmful] += chance
        return chances


def _entries(table: Table, causes: Collection[str], least: float) -> Iterator[tuple[Term, float]]:
    for (cause, segments), numbers in table.items():
        if cause in causes:
            shaped = numbers.reshape((4,) * len(segments))
            is_large = np.abs(shaped) > least
            for letters, number in zip(np.argwhere(is_large).tolist(), shaped[is_large].tolist()):
                if term := tuple(factor for factor in zip(segments, letters) if factor[1]):
                    yield term, number


def _reshaped(block: stim.Circuit, turns: int | None = None) -> stim.Circuit:
    """With the repeats written out that the compiler would write out, and the others of so many turns."""
    shaped = stim.Circuit()
    for item in block:
        if isinstance(item, stim.CircuitInstruction):
            shaped.append(item)
            continue
        body = _reshaped(item.body_copy(), turns)
        if item.repeat_count > 1 and _reads(body):
            shaped.append(stim.CircuitRepeatBlock(turns or item.repeat_count, body))
        elif item.repeat_count * len(body) > MAX_WRITTEN_OUT:
            raise ValueError(
                f"a repeat of {item.repeat_count:,} turns has no measurement or reset, so its errors add up "
                f"and it must be written out; the limit is {MAX_WRITTEN_OUT:,} instructions"
            )
        else:
            for _ in range(item.repeat_count):
                shaped += body
    return shaped


def _reads(block: stim.Circuit) -> bool:
    """Whether a reshaped block measures or resets a qubit."""
    return any(
        isinstance(item, stim.CircuitRepeatBlock)
        or stim.gate_data(item.name).is_reset
        or (item.num_measurements and item.name != "MPAD")
        for item in block
    )
