"""Choosing how to simulate a circuit on a coupled chip, and which unused neighbours to take in."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.program.operations import PairPlay, Program
from qiskit_sfq.simulation import costs
from qiskit_sfq.simulation.coupled.candidates import MAX_EXACT_SIZE, Candidates
from qiskit_sfq.simulation.coupled.unused import SpectatorError, noting_neighbours, spectator_errors
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings

# The automatic choice is exact if no more qubits than this are joined, and it takes no longer than this.
_MAX_JOINED = 4
_AFFORDABLE_SECONDS = 30.0
# An unused neighbour may add this much to a run, and more in step with the error that comes through it.
_NEIGHBOUR_SECONDS = 0.25
_SECONDS_PER_ERROR = 500.0


def coupled_method(
    program: Program,
    hardware: Hardware,
    settings: Settings,
    separate: Callable[[Program, Hardware, Settings], Method],
) -> Method:
    """The method for a circuit on a coupled chip. ``separate`` gives one for qubits that are not coupled."""
    if _needs_coupling(program, hardware):
        method = _for_active_qubits(Candidates(program, hardware, settings))
    else:
        method = separate(program, hardware, settings)
    spectators = spectator_errors(program, hardware)
    if "fast" not in (settings.coupling, method.coupling):
        method = _with_neighbours(method, spectators, program, hardware, settings)
    return noting_neighbours(method, spectators)


def _needs_coupling(program: Program, hardware: Hardware) -> bool:
    """Whether any active qubits are coupled, or play a gate that was made for coupled ones."""
    return bool(couplings_among(hardware.actual, set(program.active))) or any(
        isinstance(operation, PairPlay) for operation in program.body.walk()
    )


def _for_active_qubits(candidates: Candidates) -> Method:
    if obstacle := candidates.obstacle_to_both():
        raise ValueError(obstacle)
    if candidates.settings.coupling == "fast":
        return candidates.fast()
    obstacle = candidates.obstacle_to_exact()
    if candidates.settings.coupling == "exact":
        if obstacle:
            raise ValueError(f"coupling='exact' cannot be used: {obstacle}. Use coupling='fast'")
        return candidates.exact()
    if candidates.most_joined > _MAX_JOINED:
        return candidates.fast()
    if obstacle:
        return candidates.fast().noting(f"The exact method cannot be used: {obstacle}.")
    exact = candidates.exact()
    small = exact.levels ** len(exact.qubits) <= MAX_EXACT_SIZE
    quick = len(exact.qubits) == 2 or candidates.seconds(exact) <= _AFFORDABLE_SECONDS
    if small and quick and costs.fits(exact, candidates.program, candidates.settings):
        return exact
    return candidates.fast().noting("The exact method would be slow or large; coupling='exact' asks for it.")


def _with_neighbours(
    method: Method,
    spectators: Mapping[int, SpectatorError],
    program: Program,
    hardware: Hardware,
    settings: Settings,
) -> Method:
    """The exact method with as many unused neighbours as are affordable, the worst first, or ``method``."""
    asked = settings.coupling == "exact"
    held: list[int] = []
    for neighbour, spectator in spectators.items():
        count = len(method.qubits) + 1
        if count > _MAX_JOINED and not asked:
            break
        candidates = Candidates(program, hardware, settings, [*held, neighbour])
        if max(candidates.levels.values()) ** count > MAX_EXACT_SIZE:
            break
        if candidates.obstacle_to_both() or candidates.obstacle_to_exact():
            continue
        wider = candidates.exact()
        allowed = min(_NEIGHBOUR_SECONDS + _SECONDS_PER_ERROR * spectator.error, _AFFORDABLE_SECONDS)
        quick = asked or candidates.seconds(wider) <= candidates.seconds(method) + allowed
        if quick and costs.fits(wider, program, settings):
            method, held = wider, [*held, neighbour]
    return method
