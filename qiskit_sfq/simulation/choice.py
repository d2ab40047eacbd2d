"""Choosing how to simulate a circuit, and saying what that approximates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qiskit_sfq.program.operations import Program
from qiskit_sfq.simulation import costs, limits
from qiskit_sfq.simulation.aer import require_aer
from qiskit_sfq.simulation.coupled.choice import coupled_method
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.simulation.states.mps import CUTOFF, MAX_BOND
from qiskit_sfq.simulation.uncoupled import RARE_LEAK, SeparateQubits

# With more two-qubit gates than this for each qubit, Aer's matrix product state is likely to be slow.
_SHALLOW_CZ_PER_QUBIT = 4

_LEAKAGE_NOTES = {
    "single": "At most one qubit is leaked at a time; lost_weight is what that removed.",
    "lost": (
        "Gates are computed with all levels and then cut to two. What leaks never returns: it is reported as "
        "lost_weight, and counts are of the shots in which nothing leaked."
    ),
    "jumps": (
        "Gates are computed with all levels and then cut to two. What leaks returns at once to |1>, so it is "
        "neither coherent nor reported."
    ),
}


def choose_method(program: Program, hardware: Hardware, settings: Settings) -> Method:
    """The method for this circuit. Raises before any memory is taken if it cannot be used."""
    _check_leakage(settings)
    if hardware.is_coupled:
        method = coupled_method(program, hardware, settings, _separate)
    else:
        method = _separate(program, hardware, settings)
    if method.name == "matrix_product_state":
        _refuse_state_options(method, settings, ("save_state", "fidelity"))
        method = method.noting(f"Each cut of the chain may drop {CUTOFF:g} of the weight, as lost_weight.")
    what = f"{method.name} of {len(method.qubits)} qubits with {method.levels} levels"
    wanted = [name for name in ("save_state", "fidelity") if getattr(settings, name)]
    needed, advice = costs.needed_bytes(method, program, settings), _smaller_states(method, settings)
    costs.check_memory(" and ".join([what, *wanted]), needed, settings, advice)
    return method


def _smaller_states(method: Method, settings: Settings) -> str:
    """The ways to a smaller state that this circuit and these options allow."""
    ways = ["fewer qubits"] + ["fewer levels"] * (method.levels > 2 and method.coupling != "exact")
    ways += ["coupling='fast'"] * (method.coupling == "exact")
    ways += ["method='trajectories'"] * (method.name == "density_matrix")
    if not (method.coupling or settings.fidelity or settings.save_state):
        ways.append("for a shallow circuit method='matrix_product_state'")
    return f"Use {', or '.join(ways)}; "


def _check_leakage(settings: Settings) -> None:
    """Refuse a treatment of leakage that the other options contradict."""
    name, leakage, levels = settings.method, settings.leakage, settings.levels
    if leakage in ("lost", "jumps") and levels not in (None, 2):
        raise ValueError(f"leakage='{leakage}' keeps two levels, which contradicts levels={levels}")
    if leakage == "single" and name not in ("automatic", "statevector", "trajectories"):
        raise ValueError(f"leakage='single' needs method 'statevector' or 'trajectories', not '{name}'")
    if leakage == "single" and levels == 2:
        raise ValueError("leakage='single' needs a level to leak to, which contradicts levels=2")


def _separate(program: Program, hardware: Hardware, settings: Settings) -> Method:
    qubits = tuple(program.active)
    all_levels = min(hardware.qubit(qubit).transmon.levels for qubit in qubits or [0])
    if settings.levels and settings.levels > all_levels:
        raise ValueError(f"levels must be at most the transmons' {all_levels}, got {settings.levels}")
    name, leakage, levels = _asked_for(settings, len(qubits), all_levels)
    noisy = costs.is_noisy(qubits, program, hardware)
    if name == "statevector" and (noisy or leakage == "jumps"):
        cause = "this backend's noise" if noisy else "leakage='jumps'"
        raise ValueError(f"method 'statevector' cannot hold {cause}; use 'density_matrix' or 'trajectories'")
    if name == "aer":
        return _aer(program, hardware, settings)
    if name == "automatic":
        name = "statevector"
        if noisy or leakage == "jumps":
            small = leakage != "single" and (levels or 3) ** (2 * len(qubits)) <= limits.MAX_DENSITY_SIZE
            name = "density_matrix" if small else "trajectories"
    if levels is None:
        leakage, levels = _levels_to_keep(name, leakage, len(qubits), all_levels, settings)
    method = described(name, leakage, levels, qubits, hardware)
    if settings.method == "automatic" and _chain_is_better(method, program, hardware, settings):
        return replace(method, name="matrix_product_state")
    return method


def _chain_is_better(method: Method, program: Program, hardware: Hardware, settings: Settings) -> bool:
    """Whether a matrix product state would give all that is asked for, and fit alone or take less work."""
    needs_amplitudes = settings.save_state or settings.fidelity
    if needs_amplitudes or method.levels > 2 or len(method.qubits) <= limits.MAX_LEAKY_QUBITS:
        return False
    if not costs.fits(method, program, settings):
        return True
    chain = replace(method, name="matrix_product_state")
    most_entangled = costs.work(chain, program, hardware, settings, MAX_BOND)
    return costs.work(method, program, hardware, settings) > max(limits.AFFORDABLE_WORK, most_entangled)


def _asked_for(settings: Settings, count: int, all_levels: int) -> tuple[str, str, int | None]:
    """The method, the treatment of leakage and the levels, as far as the options fix them."""
    name, leakage, levels = settings.method, settings.leakage, settings.levels
    # For a wide circuit, giving aer_options is taken as asking for Aer.
    is_wide = count >= limits.MAX_LEAKY_QUBITS
    if name == leakage == "automatic" and settings.aer_options and not levels and is_wide:
        return "aer", leakage, None
    if leakage in ("lost", "jumps"):
        return name, leakage, 2
    if leakage == "single":
        return name, leakage if count and all_levels > 2 else "full", levels
    return name, "full" if levels else leakage, levels


def _levels_to_keep(
    name: str, leakage: str, count: int, all_levels: int, settings: Settings
) -> tuple[str, int]:
    """The treatment of leakage and the levels, where the options give no levels."""
    three = ("full", min(3, all_levels))
    if leakage == "single":
        return leakage, all_levels
    if name == "matrix_product_state":
        return three if leakage == "full" or settings.read_levels else ("lost", 2)
    if all_levels ** (count * (2 if name == "density_matrix" else 1)) <= limits.MAX_ALL_LEVELS_SIZE:
        return "full", all_levels
    if leakage == "full" or name == "density_matrix" or all_levels == 2:
        return three
    if count > limits.MAX_LEAKY_QUBITS and not settings.read_levels:
        return "lost", 2
    # A saved state lists every combination of levels anyway.
    return three if settings.save_state else ("single", all_levels)


def described(name: str, leakage: str, levels: int, qubits: tuple[int, ...], hardware: Hardware) -> Method:
    """A method for qubits that are not coupled, with a sentence for each way in which it cuts levels."""
    cut = any(hardware.qubit(qubit).transmon.levels > levels for qubit in qubits)
    if levels == 2 and leakage != "jumps":
        leakage = "lost" if cut else "full"
    notes = [_LEAKAGE_NOTES[leakage]] if leakage != "full" else []
    if cut and levels > 2:
        notes.append(
            f"Gates are computed with all levels and then cut to {levels}; lost_weight is what that removed."
        )
    return Method(name, levels, qubits, SeparateQubits, tuple(notes), leakage)


def _aer(program: Program, hardware: Hardware, settings: Settings) -> Method:
    method = described("aer", "jumps", 2, tuple(program.active), hardware)
    if settings.levels not in (None, 2) or settings.leakage not in ("automatic", "jumps"):
        wanted = "levels" if settings.levels not in (None, 2) else f"leakage='{settings.leakage}'"
        raise ValueError(
            f"{wanted} cannot be had from method 'aer', which holds two levels and gives only counts"
        )
    _refuse_state_options(method, settings, ("read_levels", "save_state", "fidelity"))
    require_aer()
    if "noise_model" in (given := settings.aer_options or {}):
        raise ValueError("aer_options cannot hold a noise_model: the noise is that of this backend's chip")
    count = len(method.qubits)
    deep = costs.workload(program).pairs.total() > _SHALLOW_CZ_PER_QUBIT * count
    dense = (deep or count <= limits.MAX_LEAKY_QUBITS) and 4 * 16 * 2**count <= settings.max_bytes
    options: dict[str, Any] = {
        "method": "statevector" if dense else "matrix_product_state",
        "max_memory_mb": max(int(settings.max_memory_mb), 1),
    }
    notes = [f"On a qubit with no noise, a leak rarer than {RARE_LEAK:g} is as likely in every state."]
    notes += [f"Aer ran with these options, which may approximate more: {given}."] if given else []
    return replace(method, aer_options=options | given).noting(*notes)


def _refuse_state_options(method: Method, settings: Settings, names: tuple[str, ...]) -> None:
    for name in names:
        if getattr(settings, name):
            raise ValueError(
                f"{name} needs a state that lists its amplitudes, and method '{method.name}' has none"
            )
