"""Choosing how to simulate a circuit on a coupled chip, and which unused neighbours to take in."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qiskit_sfq.simulation import costs
from qiskit_sfq.simulation.coupled.group import couplings_among
from qiskit_sfq.simulation.coupled.unused import Harm, harm_by_neighbour, noting_neighbours
from qiskit_sfq.simulation.coupled.ways import MAX_EXACT_SIZE, Ways
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.transpiler.program import PairPlay, Program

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
        method = _for_active_qubits(Ways(program, hardware, settings))
    else:
        method = separate(program, hardware, settings)
    harms = harm_by_neighbour(program, hardware)
    if "fast" not in (settings.coupling, method.coupling):
        method = _with_neighbours(method, harms, program, hardware, settings)
    return noting_neighbours(method, harms)


def _needs_coupling(program: Program, hardware: Hardware) -> bool:
    """Whether any active qubits are coupled, or play a gate that was made for coupled ones."""
    return bool(couplings_among(hardware.actual, set(program.active))) or any(
        isinstance(operation, PairPlay) for operation in program.body.walk()
    )


def _for_active_qubits(ways: Ways) -> Method:
    if obstacle := ways.obstacle_to_both():
        raise ValueError(obstacle)
    if ways.settings.coupling == "fast":
        return ways.fast()
    obstacle = ways.obstacle_to_exact()
    if ways.settings.coupling == "exact":
        if obstacle:
            raise ValueError(f"coupling='exact' cannot be used: {obstacle}. Use coupling='fast'")
        return ways.exact()
    if ways.most_joined > _MAX_JOINED:
        return ways.fast()
    if obstacle:
        return ways.fast().noting(f"The exact method cannot be used: {obstacle}.")
    exact = ways.exact()
    small = exact.levels ** len(exact.qubits) <= MAX_EXACT_SIZE
    quick = len(exact.qubits) == 2 or ways.seconds(exact) <= _AFFORDABLE_SECONDS
    if small and quick and costs.fits(exact, ways.program, ways.settings):
        return exact
    return ways.fast().noting("The exact method would be slow or large; coupling='exact' asks for it.")


def _with_neighbours(
    method: Method, harms: Mapping[int, Harm], program: Program, hardware: Hardware, settings: Settings
) -> Method:
    """The exact method with as many unused neighbours as are affordable, the worst first, or ``method``."""
    asked = settings.coupling == "exact"
    held: list[int] = []
    for neighbour, harm in harms.items():
        count = len(method.qubits) + 1
        if count > _MAX_JOINED and not asked:
            break
        ways = Ways(program, hardware, settings, [*held, neighbour])
        if max(ways.levels.values()) ** count > MAX_EXACT_SIZE:
            break
        if ways.obstacle_to_both() or ways.obstacle_to_exact():
            continue
        wider = ways.exact()
        allowed = min(_NEIGHBOUR_SECONDS + _SECONDS_PER_ERROR * harm.error, _AFFORDABLE_SECONDS)
        quick = asked or ways.seconds(wider) <= ways.seconds(method) + allowed
        if quick and costs.fits(wider, program, settings):
            method, held = wider, [*held, neighbour]
    return method
