"""What kicks do through coupled neighbours that the circuit does not use.

Each gate is taken to find such a neighbour in |0>. One that is left excited does more harm later: its ZZ
turns the circuit's qubits.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import chain

import numpy as np

from qiskit_sfq.coupling.second_neighbours import exchange_errors
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.program.operations import Program
from qiskit_sfq.simulation.channels import coupler_leakage, lent_decay, neighbour_channels
from qiskit_sfq.simulation.coupled.evolution import timing
from qiskit_sfq.simulation.evolution import Method, Size
from qiskit_sfq.simulation.hardware import Hardware

_MOST_NAMED = 8
# A second neighbour that takes less than this is not worth a place in the state.
_SLIGHT_EXCHANGE = 5e-6


class Surroundings:
    """What a circuit does through unused neighbours and between second neighbours."""

    def __init__(self, program: Program, hardware: Hardware) -> None:
        chip, (drives, duration, gates) = hardware.actual, timing(program, hardware)
        self._active, self._spectators = set(program.active), dict[int, tuple[float, float]]()
        """For each unused neighbour, the error through it and its excitation, if gates do not interfere."""
        for channel in chain(*neighbour_channels(gates, chip, self._active, left_out=True)):
            error, excitation = self._spectators.get(other := channel.qubits[-1], (0.0, 0.0))
            error += channel.infidelity * (1 - error)
            self._spectators[other] = error, min(excitation + channel.excitation, 1.0)
        self._exchanges: dict[tuple[int, int, int], float] = {}
        for _, path, error in exchange_errors(chip, drives, chip.clock(0).ticks(duration)):
            self._exchanges[path] = self._exchanges.get(path, 0.0) + error
        self._in_couplers = coupler_leakage(gates, chip) if chip.has_tunable_couplers else None
        self._lent = lent_decay(chip, self._active, duration)
        self._direct = {}
        for qubit, (error, excitation) in self._spectators.items():
            zz = sum(
                abs(static_zz(chip, qubit, other)) for other in chip.neighbours(qubit).keys() & self._active
            )
            self._direct[qubit] = error + excitation * min((math.pi * zz * duration) ** 2, 1.0)
        errors = dict(self._direct)
        for path, error in self._exchanges.items():
            for qubit in set(path) - self._active:
                errors[qubit] = errors.get(qubit, 0.0) + error
        worth = [qubit for qubit in errors if qubit in self._direct or errors[qubit] > _SLIGHT_EXCHANGE]
        self.errors = {qubit: errors[qubit] for qubit in sorted(worth, key=lambda qubit: -errors[qubit])}
        """The error that comes through each unused qubit, the worst first."""

    def noted(self, method: Method) -> Method:
        """The method, saying which unused qubits it holds, and with the size of what it misses."""
        simulated = set(method.qubits)
        if held := sorted(simulated - self._active):
            method = method.noting(
                f"Kicks reach {_named(held)}, which the circuit does not use. Each is simulated with three "
                "levels, shows in populations and in a saved state, and is traced out of the fidelity."
            )
        hidden = 0.0
        if left_out := [qubit for qubit in self.errors if qubit in self._direct and qubit not in simulated]:
            hidden = 1 - math.prod(max(1 - self._direct[qubit], 0.0) for qubit in left_out)
            excitation = max(self._spectators[qubit][1] for qubit in left_out)
            method = method.omitting(
                f"Kicks reach {_named(left_out)}, which the circuit does not use and this run keeps in the "
                f"ground state. That hides an error of about {hidden:.1e}, and an excitation of about "
                f"{excitation:.1e} in the neighbour that gets most."
            )
        followed = simulated if method.coupling == "exact" else set()
        exchanges = {path: error for path, error in self._exchanges.items() if not followed.issuperset(path)}
        if exchanged := min(sum(exchanges.values()), 1.0):
            first, _, last = max(exchanges, key=exchanges.__getitem__)
            method = method.omitting(
                f"Exchange between second neighbours is left out. It is an error of about {exchanged:.1e}, "
                f"and is largest between qubits {first} and {last}."
            )
        if self._in_couplers:
            by_flux, by_kicks = self._in_couplers
            counted = "part of lost_weight" if method.coupling else "left out"
            method = method.noting(
                f"Tunable couplers are not in the state. Flux gates leave about {by_flux:.1e} in them, and "
                f"kicks {by_kicks:.1e}. That is {counted}. Each flux gate finds its neighbours' couplers "
                "in their ground states, at idle."
            )
        if self._lent:
            method = method.omitting(
                f"Couplers decay only in flux gates here. At idle they could add up to {self._lent:.1e}."
            )
        shown = sum(self._direct.get(qubit, 0.0) for qubit in held)
        return replace(method, size=Size(shown, method.size.missed + hidden + exchanged))


def _named(qubits: list[int]) -> str:
    more = f" and {len(qubits) - _MOST_NAMED} more" * (len(qubits) > _MOST_NAMED)
    return f"qubit{'s' * (len(qubits) > 1)} {', '.join(map(str, qubits[:_MOST_NAMED]))}{more}"


def with_any_neighbours(ideals: np.ndarray, program: Program, method: Method) -> list[np.ndarray]:
    """Rows of two-level states, once for each way to put the unused qubits in |0> and |1>.

    Adding up the overlaps with all of them traces those qubits out.
    """
    copies = [ideals]
    for site, qubit in enumerate(method.qubits):
        if qubit not in program.active:
            # The site is in |0> wherever an amplitude is not zero, so this sets its bit.
            copies += [np.roll(states, 2**site, axis=1) for states in copies]
    return copies
