"""Choosing how to simulate a circuit on a coupled chip, and which unused neighbours to take in."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.program.operations import Play, Program
from qiskit_sfq.simulation import costs, limits
from qiskit_sfq.simulation.coupled.candidates import Candidates
from qiskit_sfq.simulation.coupled.unused import Surroundings
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings

# An exact state of this many qubits is so small that it takes in even a neighbour that matters little.
_FEW_QUBITS = 4


def coupled_method(
    program: Program,
    hardware: Hardware,
    settings: Settings,
    separate: Callable[[Program, Hardware, Settings], Method],
) -> Method:
    """The method for a circuit on a coupled chip. ``separate`` gives one for qubits that are not coupled."""
    candidates, around = Candidates(program, hardware, settings), Surroundings(program, hardware)

    def widened(method: Method, exact: bool) -> Method:
        if settings.coupling != "fast":
            method = _with_neighbours(method, exact, around.errors, candidates)
        return around.noted(method)

    if not _needs_coupling(program, hardware):
        return widened(separate(program, hardware, settings), exact=True)
    if obstacle := candidates.obstacle_to_both():
        raise ValueError(obstacle)
    if settings.coupling == "exact":
        if obstacle := candidates.obstacle_to_exact():
            raise ValueError(f"coupling='exact' cannot be used: {obstacle}. Use coupling='fast'")
        return widened(candidates.exact(), exact=True)
    if settings.coupling == "fast" or candidates.most_joined > limits.MAX_JOINED:
        return widened(candidates.fast(), exact=False)
    if obstacle := candidates.obstacle_to_exact():
        return widened(candidates.fast(), exact=False).noting(f"The exact method cannot be used: {obstacle}.")
    exact = widened(candidates.exact(), exact=True)
    fits = candidates.exact_size <= limits.MAX_ALL_LEVELS_SIZE and costs.fits(exact, program, settings)
    work = 0.0 if len(exact.qubits) == 2 else candidates.work(exact)
    is_quick = fits and work <= limits.QUICK_WORK
    if is_quick and exact.size.missed <= limits.SLIGHT_ERROR:
        return exact
    fast = widened(candidates.fast(), exact=False)
    if not costs.fits(exact, program, settings):
        return fast.noting("The exact method would not fit in max_memory_mb.")
    if not fits or work > limits.AFFORDABLE_WORK:
        return fast.noting("The exact method would be slow or large; coupling='exact' asks for it.")
    # The fast way may have room for more unused neighbours, and so miss less.
    if is_quick and exact.size.missed <= fast.size.missed + limits.SLIGHT_ERROR:
        return exact
    return replace(fast, fallback=exact)


def _needs_coupling(program: Program, hardware: Hardware) -> bool:
    """Whether any active qubits are coupled, or play a gate that was made for coupled ones."""
    return bool(couplings_among(hardware.actual, set(program.active))) or any(
        isinstance(operation, Play) and len(operation.qubits) == 2 for operation in program.body.walk()
    )


def _with_neighbours(method: Method, exact: bool, errors: Mapping[int, float], active: Candidates) -> Method:
    """One way with as many unused neighbours as are affordable, the worst first, or ``method``."""
    program, settings = active.program, active.settings
    asked = settings.coupling == "exact"
    held: list[int] = []
    for neighbour, error in errors.items():
        count = len(method.qubits) + 1
        is_slight = error < limits.SLIGHT_ERROR and not (exact and count <= _FEW_QUBITS)
        if count > limits.MAX_QUBITS_WITH_NEIGHBOURS or (is_slight and not asked):
            break
        candidates = Candidates(program, active.hardware, settings, [*held, neighbour])
        if candidates.obstacle_to_both():
            break
        if exact and (candidates.exact_size > limits.MAX_ALL_LEVELS_SIZE or candidates.obstacle_to_exact()):
            continue
        wider = candidates.exact() if exact else candidates.fast()
        allowed = limits.AFFORDABLE_WORK if error > limits.LARGE_ERROR else limits.QUICK_WORK
        is_worth_it = asked or candidates.work(wider) <= candidates.work(method) + allowed
        if is_worth_it and costs.fits(wider, program, settings):
            method, held = wider, [*held, neighbour]
    return method
