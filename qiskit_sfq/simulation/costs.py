"""The memory and the work that a simulation will take, counted before it starts.

Memory is an upper bound. Work is a number of multiplications: a matrix of r rows on a state of N numbers
takes r N, and a run takes that for each step of each history.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

import numpy as np

from qiskit_sfq.physics.transmon import decay_rates
from qiskit_sfq.program.operations import CZ, Block, Control, Measure, Play, Program, Reset
from qiskit_sfq.program.passes import timed
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.simulation.states.mps import chain_order, crossings
from qiskit_sfq.simulation.states.single_leak import single_leak_bytes

# However small the state, handling one operation or one step takes as long as this many multiplications.
STEP_WORK = 20_000
# Nothing tells how large bonds will grow, so a matrix product state's work is counted with this one.
_LIKELY_BOND = 16
# The chance that one operation leaks, with the default tables.
_USUAL_LEAK = 1e-5
_OPERATIONS_TIMED = 10_000


@dataclass
class Workload:
    """What one shot may do: each for loop in full, and each branch and while body once."""

    operations: int = 0
    collapses: int = 0
    """Resets, and measurements that are not final."""
    pairs: Counter[tuple[int, ...]] = field(default_factory=Counter)
    """How many two-qubit gates each pair of qubits has."""

    def add(self, block: Block, times: int) -> None:
        self.operations += times * len(block.operations)
        for operation in block.operations:
            if isinstance(operation, (Play, CZ)) and len(operation.qubits) == 2:
                self.pairs[operation.qubits] += times
            elif isinstance(operation, Reset) or (isinstance(operation, Measure) and not operation.final):
                self.collapses += times
            elif isinstance(operation, Control):
                passes = times * len(operation.indices)
                self.operations += passes
                for inner in operation.blocks:
                    self.add(inner, passes)


@lru_cache(maxsize=1)
def workload(program: Program) -> Workload:
    load = Workload()
    load.add(program.body, 1)
    return load


def is_noisy(qubits: Iterable[int], program: Program, hardware: Hardware) -> bool:
    """Whether any of these qubits or their couplers is noisy, or a stand-in CZ has an error."""
    return any(map(hardware.meets_noise, qubits)) or any(
        hardware.cz_error(*operation.qubits) for operation in program.body.walk() if isinstance(operation, CZ)
    )


def site_pairs(method: Method, program: Program) -> list[tuple[int, int]]:
    """The sites of each two-qubit gate. More than a few on one pair add nothing to what is known of bonds."""
    site = {qubit: site for site, qubit in enumerate(method.qubits)}
    counts = workload(program).pairs.items()
    return [(site[pair[0]], site[pair[1]]) for pair, count in counts for _ in range(min(count, 10))]


def state_bytes(method: Method) -> int:
    """One copy of the state. A matrix product state checks its own size as it grows, and so does Aer."""
    if method.name in ("matrix_product_state", "aer"):
        return 0
    if method.leakage == "single":
        return single_leak_bytes(len(method.qubits), method.levels)
    return 16 * method.levels ** (len(method.qubits) * (2 if method.name == "density_matrix" else 1))


def copies(method: Method, program: Program, settings: Settings) -> int:
    """Working space, and one copy of the state for each fork that may be waiting."""
    parts = method.name in ("trajectories", "matrix_product_state") or workload(program).collapses
    return 3 + (settings.shots.bit_length() + 2 * settings.fidelity if parts else 0)


def needed_bytes(method: Method, program: Program, settings: Settings) -> int:
    saved = 2 * 16 * method.levels ** len(method.qubits) if settings.save_state else 0
    ideal = 2 * 16 * 2 ** len(method.qubits) if settings.fidelity else 0
    return copies(method, program, settings) * state_bytes(method) + saved + ideal


def fits(method: Method, program: Program, settings: Settings) -> bool:
    return needed_bytes(method, program, settings) <= settings.max_bytes


def check_memory(what: str, needed: int, settings: Settings, advice: str = "") -> None:
    """Refuse ``needed`` bytes if they would pass the limit. ``advice`` goes before the last clause."""
    if needed > settings.max_bytes:
        exponent = math.log10(needed) - math.log10(2**20)
        size = f"{10**exponent:,.3g}" if exponent < 3 else f"{10**exponent:,.0f}" if exponent < 12 else ""
        raise ValueError(
            f"the state is too large for memory: the {what} needs about {size or f'1e{exponent:.0f}'} MiB, "
            f"and max_memory_mb is {settings.max_memory_mb:g}. {advice}report() needs no state."
        )


def step_work(method: Method, program: Program, bond: int = _LIKELY_BOND) -> float:
    """The mean work of one action on the state, if no bond passes ``bond``."""
    if method.name == "aer":
        return aer_step_work(method.aer_options["method"], len(method.qubits))
    if method.name == "matrix_product_state":
        pairs, sites = site_pairs(method, program), len(method.qubits)
        cuts = crossings(chain_order(sites, pairs), pairs)
        nearer_end = np.minimum(np.arange(1, sites), np.arange(sites - 1, 0, -1))
        bonds = np.minimum(2.0 ** np.minimum(np.minimum(cuts, nearer_end), 30), bond)
        # Each bond that a gate spans takes about ten calls, which factorise a matrix of twice its size.
        factorising = float(np.sum(cuts * (10 * STEP_WORK + (2 * bonds) ** 3)))
        return STEP_WORK + factorising / (3 * len(pairs) + sites + 1)
    rows = method.levels ** (2 if method.name == "density_matrix" else 1)
    return STEP_WORK + rows * float(min(state_bytes(method) // 16, 2**200))


def aer_step_work(aer_method: str, sites: int) -> float:
    """The work of one instruction in Aer. A collapse takes a step along the whole of a chain."""
    if aer_method == "matrix_product_state":
        return STEP_WORK * sites
    return STEP_WORK + 2 * 2.0 ** min(sites * (2 if aer_method == "density_matrix" else 1), 200)


def product_work(method: Method, shape: list[int]) -> float:
    """The work of one matrix on a pair of qubits, in a group whose qubits keep these levels."""
    sides = 2 if method.name == "density_matrix" else 1
    others = min(method.levels ** (sides * len(method.qubits) - len(shape)), 2**200)
    rows = math.prod(shape) ** (2 / len(shape))
    return sides * (STEP_WORK + rows * math.prod(shape) * others)


def history_work(method: Method, program: Program, bond: int = _LIKELY_BOND) -> float:
    """The work of one history from start to end."""
    load = workload(program)
    steps = len(method.qubits) + 3 * load.pairs.total() + 2 * load.collapses
    return STEP_WORK * load.operations + steps * step_work(method, program, bond) + method.work


def work(
    method: Method, program: Program, hardware: Hardware, settings: Settings, bond: int = _LIKELY_BOND
) -> float:
    """The work of all the shots, if every mid-circuit measurement is as random as can be."""
    collapses, shots = workload(program).collapses, settings.shots
    histories = float(min(2 ** min(collapses, 30), shots))
    if method.name == "aer" and (collapses or is_noisy(method.qubits, program, hardware)):
        histories = shots
    if method.name in ("trajectories", "matrix_product_state"):
        histories += (shots - histories) * -math.expm1(-_jumps(method, program, hardware))
    return histories * history_work(method, program, bond)


def _jumps(method: Method, program: Program, hardware: Hardware) -> float:
    """About how many quantum jumps one shot has."""
    load = workload(program)
    jumps = sum(1.25 * count * hardware.cz_error(*pair) for pair, count in load.pairs.items())
    if any(hardware.qubit(qubit).is_noisy for qubit in method.qubits):
        rate = sum(sum(decay_rates(hardware.qubit(qubit).transmon)) / 2 for qubit in method.qubits)
        timeline = Timeline(hardware.designed)
        placed = [operation for operation, *_ in islice(timed(program.body, timeline), _OPERATIONS_TIMED)]
        # A jump leaves an error of 2/3, on average.
        seen = rate * timeline.duration + 1.5 * hardware.kick_error(placed)
        jumps += seen * (load.operations / len(placed) if len(placed) == _OPERATIONS_TIMED else 1)
    return jumps + (_USUAL_LEAK * load.operations if method.leakage == "jumps" else 0.0)
