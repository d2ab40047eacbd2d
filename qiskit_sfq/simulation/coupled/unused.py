"""What kicks do through coupled neighbours that the circuit does not use.

Such a neighbour starts in |0> and is never looked at. If the coupler adds B to a gate, the driven qubit
therefore goes through the channel whose Kraus operators are K_s = <s|B|0>, where s is the neighbour's
level afterwards. Its process fidelity is Σ |Tr K_s|² / 4. Each gate is taken to find the neighbour in |0>.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.coupling.crosstalk import disturbances
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.program.operations import PairPlay, Play, Program
from qiskit_sfq.program.passes import timed
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware

# A run warns if it leaves out more error than this.
_LARGE_ERROR = 5e-3
_MOST_NAMED = 8
# How many calls lie between the user's own and the warning. A comprehension was one before Python 3.12.
_USERS_FRAME = 7 + (sys.version_info < (3, 12))


class SpectatorError(NamedTuple):
    """What a whole circuit does through one unused neighbour, if its gates do not interfere."""

    error: float
    excitation: float


def spectator_errors(program: Program, hardware: Hardware) -> dict[int, SpectatorError]:
    """For each unused neighbour of a kicked qubit, the worst first. Every branch is counted once."""
    chip, used = hardware.actual, set(program.active)
    exposed = {qubit for qubit in used if chip.neighbours(qubit).keys() - used}
    if not exposed:
        return {}
    gates = Counter(
        (slots[0].qubit, operation.pulse.bitstream, 2 ** len(slots))
        for operation, slots in timed(program.body, Timeline(hardware.designed))
        if isinstance(operation, (Play, PairPlay))
        and not isinstance(operation.pulse, DragPulse)
        and slots[0].qubit in exposed
    )
    spectators: dict[int, SpectatorError] = {}
    for (qubit, bitstream, dimension), count in with_progress(gates.items(), len(gates), "Unused neighbours"):
        for other, added in disturbances(chip, qubit, bitstream, used).items():
            error, excitation = spectators.get(other, (0.0, 0.0))
            spectators[other] = SpectatorError(
                1 - (1 - error) * (1 - added.error(dimension)) ** count,
                min(excitation + count * added.excitation, 1.0),
            )
    return dict(sorted(spectators.items(), key=lambda item: -item[1].error))


def noting_neighbours(method: Method, spectators: Mapping[int, SpectatorError]) -> Method:
    """The method, saying which unused neighbours it holds and what it misses of the others."""
    if held := [qubit for qubit in spectators if qubit in method.qubits]:
        method = method.noting(
            f"Kicks reach {_named(held)}, which the circuit does not use. Each is simulated with three "
            "levels, shows in populations and in a saved state, and is traced out of the fidelity."
        )
    if not (left_out := [qubit for qubit in spectators if qubit not in method.qubits]):
        return method
    error = 1 - math.prod(1 - spectators[qubit].error for qubit in left_out)
    excitation = max(spectators[qubit].excitation for qubit in left_out)
    note = (
        f"Kicks reach {_named(left_out)}, which the circuit does not use and this run keeps in the ground "
        f"state. That hides an error of about {error:.1e}, which report() counts, and an excitation of "
        f"about {excitation:.1e} in the neighbour that gets most."
    )
    if error > _LARGE_ERROR:
        advice = "coupling='exact' simulates as many such neighbours as fit."
        warnings.warn(f"{note} {advice}", RuntimeWarning, stacklevel=_USERS_FRAME)
    return method.noting(note)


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
