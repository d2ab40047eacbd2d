"""Choosing how to simulate a circuit on a coupled chip, and which unused neighbours to take in."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.program.operations import PairPlay, Program
from qiskit_sfq.simulation import costs
from qiskit_sfq.simulation.coupled.candidates import MAX_EXACT_SIZE, Candidates
from qiskit_sfq.simulation.coupled.unused import Surroundings
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings

# The automatic choice is exact at once if that takes less than this.
_QUICK_SECONDS = 0.5
# It is exact after all if the fast way misses much, no more qubits are joined, and it takes no longer.
_MAX_JOINED = 6
_AFFORDABLE_SECONDS = 5.0
# An unused neighbour may add this much to a run, and more in step with the error that comes through it.
_NEIGHBOUR_SECONDS = 0.25
_SECONDS_PER_ERROR = 5000.0
# Beyond this many qubits, a neighbour is added only if more than this error comes through it.
_FEW_QUBITS = 4
_SLIGHT_ERROR = 5e-6
# The fast way takes in unused neighbours until it has this many qubits.
_MAX_FAST_QUBITS = 10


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
    if settings.coupling == "fast" or candidates.most_joined > _MAX_JOINED:
        return widened(candidates.fast(), exact=False)
    if obstacle := candidates.obstacle_to_exact():
        return widened(candidates.fast(), exact=False).noting(f"The exact method cannot be used: {obstacle}.")
    exact = widened(candidates.exact(), exact=True)
    fits = candidates.exact_size <= MAX_EXACT_SIZE and costs.fits(exact, program, settings)
    seconds = 0.0 if len(exact.qubits) == 2 else candidates.seconds(exact)
    if fits and seconds <= _QUICK_SECONDS and exact.size.missed <= _SLIGHT_ERROR:
        return exact
    fast = widened(candidates.fast(), exact=False)
    if not fits or seconds > _AFFORDABLE_SECONDS:
        return fast.noting("The exact method would be slow or large; coupling='exact' asks for it.")
    if seconds <= _QUICK_SECONDS and exact.size.missed <= fast.size.missed + _SLIGHT_ERROR:
        return exact
    return replace(fast, fallback=exact)


def _needs_coupling(program: Program, hardware: Hardware) -> bool:
    """Whether any active qubits are coupled, or play a gate that was made for coupled ones."""
    return bool(couplings_among(hardware.actual, set(program.active))) or any(
        isinstance(operation, PairPlay) for operation in program.body.walk()
    )


def _with_neighbours(method: Method, exact: bool, errors: Mapping[int, float], active: Candidates) -> Method:
    """One way with as many unused neighbours as are affordable, the worst first, or ``method``."""
    program, settings = active.program, active.settings
    asked = settings.coupling == "exact"
    held: list[int] = []
    for neighbour, error in errors.items():
        count = len(method.qubits) + 1
        if not asked and count > _FEW_QUBITS * exact and error < _SLIGHT_ERROR:
            break
        if count > _MAX_FAST_QUBITS:
            break
        candidates = Candidates(program, active.hardware, settings, [*held, neighbour])
        if candidates.obstacle_to_both():
            break
        if exact and (candidates.exact_size > MAX_EXACT_SIZE or candidates.obstacle_to_exact()):
            continue
        wider = candidates.exact() if exact else candidates.fast()
        allowed = min(_NEIGHBOUR_SECONDS + _SECONDS_PER_ERROR * error, _AFFORDABLE_SECONDS)
        quick = asked or candidates.seconds(wider) <= candidates.seconds(method) + allowed
        if quick and costs.fits(wider, program, settings):
            method, held = wider, [*held, neighbour]
    return method
