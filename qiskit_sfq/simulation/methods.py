"""Run options, and the choice of a simulation method that fits in memory."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from qiskit_sfq import _checks
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.program import CZ, Measure, Program, Reset, Store

METHODS = ("automatic", "statevector", "density_matrix", "trajectories", "aer")
MAX_SHOTS = 10_000_000
# The automatic choice keeps all levels while the state has at most this many numbers.
_ALL_LEVELS_SIZE = 120_000
_MAX_DENSITY_QUBITS = 6
_MAX_NATIVE_QUBITS = 14


@dataclass(frozen=True)
class Settings:
    """The options of a run; docs/simulation.md explains them."""

    shots: int = 1024
    memory: bool = False
    method: str = "automatic"
    levels: int | None = None
    read_levels: bool = False
    save_state: bool = False
    fidelity: bool = False
    max_memory_mb: float = 4096
    aer_options: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "shots", _checks.integer("shots", self.shots, 1, MAX_SHOTS))
        _checks.choice("method", self.method, METHODS)
        _checks.real("max_memory_mb", self.max_memory_mb, 0)
        for name in ("memory", "read_levels", "save_state", "fidelity"):
            _checks.choice(name, getattr(self, name), (False, True))
        if self.levels is not None:
            _checks.integer("levels", self.levels, 2)


@dataclass(frozen=True)
class Method:
    """How one circuit is simulated, and what that approximates."""

    name: str
    levels: int
    approximations: list[str] = field(default_factory=list)


def choose_method(program: Program, chip: Hardware, settings: Settings) -> Method:
    """The method for this circuit. Raises before any memory is taken if it cannot be used."""
    count, operations = len(program.active), list(program.body.walk())
    models = [chip.qubit(qubit) for qubit in program.active or [0]]
    all_levels = min(model.transmon.levels for model in models)
    noisy = any(model.is_noisy for model in models) or (
        any(isinstance(op, CZ) and chip.cz_error(*op.qubits) for op in operations)
    )
    name = settings.method
    if name == "automatic":
        if count > _MAX_NATIVE_QUBITS and settings.levels is None:
            name = "aer"
        elif not noisy:
            name = "statevector"
        else:
            small = (settings.levels or 3) ** count <= 3**_MAX_DENSITY_QUBITS
            name = "density_matrix" if small else "trajectories"
    if name == "aer":
        # Aer can abort the whole process on a circuit that has one.
        if any(isinstance(op, Store) for op in operations):
            raise ValueError("unsupported store: method 'aer' cannot hold classical variables")
        return _aer_method(settings, count)
    if name == "statevector" and noisy:
        raise ValueError(
            "method 'statevector' cannot hold this backend's noise; use 'density_matrix' or 'trajectories'"
        )
    exponent = 2 * count if name == "density_matrix" else count
    levels = settings.levels or (
        all_levels if all_levels**exponent <= _ALL_LEVELS_SIZE else min(3, all_levels)
    )
    if levels > all_levels:
        raise ValueError(f"levels must be at most the transmons' {all_levels}, got {levels}")
    splits = (noisy and name == "trajectories") or any(
        isinstance(op, Reset) or (isinstance(op, Measure) and not op.final) for op in operations
    )
    copies = 3 + (settings.shots.bit_length() if splits else 0)
    check_memory(f"{name} of {count} qubits with {levels} levels", copies * levels**exponent, settings)
    approximations = []
    if any(model.transmon.levels > levels for model in models):
        approximations.append(
            f"Gates are computed with all levels and then cut to {levels}; lost_weight is what that removed."
        )
    if splits:
        approximations.append("Populations and fidelity are averages over the sampled shots.")
    return Method(name, levels, approximations)


def check_memory(what: str, numbers: int, settings: Settings) -> None:
    """Refuse ``numbers`` complex numbers if they would pass the limit."""
    if numbers > settings.max_memory_mb * 2**16:
        exponent = math.log10(numbers) - math.log10(2**16)
        needed = f"{10**exponent:,.0f}" if exponent < 12 else f"1e{exponent:.0f}"
        raise ValueError(
            f"the state is too large for memory: the {what} needs about {needed} MB, and max_memory_mb is "
            f"{settings.max_memory_mb:g}. Use fewer levels or method='aer'; report() needs no state."
        )


def _aer_method(settings: Settings, count: int) -> Method:
    wanted = [name for name in ("read_levels", "save_state", "fidelity") if getattr(settings, name)]
    if wanted or settings.levels not in (None, 2):
        raise ValueError(
            f"{wanted[0] if wanted else 'levels'} needs a multi-level state, which method 'aer' does not "
            f"have. It is chosen above {_MAX_NATIVE_QUBITS} active qubits, and this circuit has {count}."
        )
    approximation = (
        "Qiskit Aer gets each gate's channel on the qubit levels. Leaked population returns at once to |1>, "
        "so it is neither coherent nor reported, and waits after a branch follow the longest branch."
    )
    return Method("aer", 2, [approximation])
