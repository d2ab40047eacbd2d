"""The options of a run."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qiskit_sfq._support import checks

METHODS = ("automatic", "statevector", "density_matrix", "trajectories", "matrix_product_state", "aer")
LEAKAGES = ("automatic", "full", "single", "lost", "jumps")
COUPLINGS = ("automatic", "exact", "fast")
MAX_SHOTS = 10_000_000


@dataclass(frozen=True)
class Settings:
    """The options of a run; docs/simulation.md explains them."""

    shots: int = 1024
    memory: bool = False
    method: str = "automatic"
    levels: int | None = None
    leakage: str = "automatic"
    coupling: str = "automatic"
    read_levels: bool = False
    save_state: bool = False
    fidelity: bool = False
    max_memory_mb: float = 4096
    aer_options: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "shots": checks.integer("shots", self.shots, 1, MAX_SHOTS),
            "method": checks.choice("method", self.method, METHODS),
            "leakage": checks.choice("leakage", self.leakage, LEAKAGES),
            "coupling": checks.choice("coupling", self.coupling, COUPLINGS),
            "max_memory_mb": checks.real("max_memory_mb", self.max_memory_mb, 0),
        }
        for name in ("memory", "read_levels", "save_state", "fidelity"):
            checked[name] = checks.choice(name, getattr(self, name), (False, True))
        if self.levels is not None:
            checked["levels"] = checks.integer("levels", self.levels, 2)
        if self.aer_options is not None:
            if not isinstance(self.aer_options, Mapping):
                raise TypeError(
                    f"aer_options must be a dict of AerSimulator's options, got {self.aer_options!r}"
                )
            checked["aer_options"] = {name: copy.copy(value) for name, value in self.aer_options.items()}
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def max_bytes(self) -> int:
        return int(self.max_memory_mb * 2**20)
