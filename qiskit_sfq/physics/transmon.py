"""The transmon: its energy levels and its charge operator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support import checks

MAX_CHARGE = 100
MAX_LEVELS = 20
# Below E_J/E_C = 20 the levels depend on offset charge, which the model leaves out.
RATIO_RANGE = (20.0, 1e5)
# About 2π × 3 GHz. Hardly any transmon is higher than this in Hz, or lower in rad/s.
_ANGULAR_FREQUENCY = 18e9


@dataclass(frozen=True)
class Transmon:
    """A transmon with H = 4 E_C n² − E_J cos φ, fitted to its frequency and anharmonicity.

    Args:
        frequency: The 0-1 transition, in Hz.
        anharmonicity: f12 − f01, in Hz. It is negative.
        levels: How many levels are kept, 2 to 20.
        model: ``"cosine"``, or ``"duffing"`` for the anharmonic oscillator with n ∝ i(b† − b).
        t1: The relaxation time in s, or None or infinity for no relaxation.
        t2: The Ramsey coherence time in s, at most ``2 * t1``, or None or infinity for no pure
            dephasing.
    """

    frequency: float = 5e9
    anharmonicity: float = -250e6
    levels: int = 7
    model: str = "cosine"
    t1: float | None = None
    t2: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "frequency": checks.frequency("frequency", self.frequency),
            "anharmonicity": checks.real("anharmonicity", self.anharmonicity),
            "levels": checks.integer("levels", self.levels, 2, MAX_LEVELS),
            "model": checks.choice("model", self.model, ("cosine", "duffing")),
            "t1": checks.lifetime("t1", self.t1),
            "t2": checks.lifetime("t2", self.t2),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.t1 is not None and self.t2 is not None and self.t2 > 2 * self.t1 * (1 + 1e-12):
            raise ValueError(f"t2 must be at most 2 * t1 = {2 * self.t1:g} s, got {self.t2:g}")
        checks.warn_if_angular("frequency", self.frequency, _ANGULAR_FREQUENCY)
        if self.frequency < _ANGULAR_FREQUENCY:
            checks.warn_if_angular("anharmonicity", self.anharmonicity)
        self._check_regime()

    def _check_regime(self) -> None:
        if self.anharmonicity >= 0:
            raise ValueError(
                f"anharmonicity must be negative (f12 - f01, such as -250e6), got {self.anharmonicity:g}"
            )
        low, high = (self.frequency * _relative_anharmonicity(ratio) for ratio in RATIO_RANGE)
        if not low <= self.anharmonicity <= high:
            raise ValueError(
                f"anharmonicity {self.anharmonicity:g} Hz is outside the transmon regime "
                f"(E_J/E_C from {RATIO_RANGE[0]:g} to {RATIO_RANGE[1]:g}): at a frequency of "
                f"{self.frequency:g} Hz it must be between {low:.3g} and {high:.3g} Hz "
                "(write -250e6 for -250 MHz)"
            )

    @property
    def energies(self) -> np.ndarray:
        """The levels above the ground state, in Hz."""
        return _spectrum(self.frequency, self.anharmonicity, self.levels, self.model).energies

    @property
    def charge(self) -> np.ndarray:
        """The charge operator over ``|n01|``, with phases that make its qubit block +Y."""
        return _spectrum(self.frequency, self.anharmonicity, self.levels, self.model).charge

    @property
    def charging_energy(self) -> float:
        """E_C in Hz, from the cosine fit."""
        ratio = _fit_ratio(self.anharmonicity / self.frequency)
        return float(self.frequency / _cosine_levels(ratio)[1])

    @property
    def josephson_energy(self) -> float:
        """E_J in Hz, from the cosine fit."""
        return self.charging_energy * _fit_ratio(self.anharmonicity / self.frequency)


def check_transmon(value: object, name: str = "transmon") -> Transmon:
    """Return ``value`` if it is a Transmon."""
    if not isinstance(value, Transmon):
        raise TypeError(f"{name} must be a Transmon, got {value!r}")
    return value


def without_decay(transmon: Transmon) -> Transmon:
    """The same transmon with no T1 or T2."""
    return replace(transmon, t1=None, t2=None)


@lru_cache(maxsize=4096)
def weakened(transmon: Transmon, factor: float) -> tuple[Transmon, float]:
    """The transmon with its E_J multiplied by ``factor``, and the factor that this puts on its ``|n01|``."""
    ratio = _fit_ratio(transmon.anharmonicity / transmon.frequency)
    _, first, second = transmon.charging_energy * _cosine_levels(ratio * factor)
    weaker = replace(transmon, frequency=first, anharmonicity=second - 2 * first)
    return weaker, _lowest_charge(ratio * factor) / _lowest_charge(ratio)


def decay_rates(transmon: Transmon) -> tuple[float, float]:
    """The rates, in 1/s, at which the qubit's population and its coherence decay."""
    relaxation = 0.0 if transmon.t1 is None else 1 / transmon.t1
    return relaxation, relaxation / 2 if transmon.t2 is None else max(1 / transmon.t2, relaxation / 2)


class _Spectrum(NamedTuple):
    energies: np.ndarray
    charge: np.ndarray


def _parity_sectors(ratio: float) -> tuple[np.ndarray, np.ndarray]:
    """H / E_C on the even and the odd charge states. Apart, near-degenerate levels cannot mix."""
    hopping = np.full(MAX_CHARGE, -ratio / 2)
    hopping[0] *= np.sqrt(2)
    even = np.diag(4.0 * np.arange(MAX_CHARGE + 1) ** 2) + np.diag(hopping, 1) + np.diag(hopping, -1)
    return even, even[1:, 1:]


@lru_cache(maxsize=64)
def _lowest_charge(ratio: float) -> float:
    even, odd = (np.linalg.eigh(sector)[1][:, 0] for sector in _parity_sectors(ratio))
    return float(abs(even[1:] * np.arange(1, MAX_CHARGE + 1) @ odd))


@lru_cache(maxsize=4096)
def _cosine_levels(ratio: float) -> np.ndarray:
    even, odd = (np.linalg.eigvalsh(sector) for sector in _parity_sectors(ratio))
    return np.array([even[0], odd[0], even[1]]) - even[0]


@lru_cache(maxsize=16)
def _relative_anharmonicity(ratio: float) -> float:
    _, first, second = _cosine_levels(ratio)
    return float(second / first - 2)


@lru_cache(maxsize=4096)
def _fit_ratio(relative_anharmonicity: float) -> float:
    """E_J/E_C by the secant method. f01/|α| is nearly linear in √(8 E_J/E_C), so a few steps do."""
    wanted = -1 / relative_anharmonicity

    def miss(root: float) -> float:
        return -1 / _relative_anharmonicity(root**2 / 8) - wanted

    previous, root = wanted + 5.0, wanted + 3.5
    for _ in range(40):
        if abs(root - previous) < 1e-11 * root or miss(root) == miss(previous):
            break
        previous, root = root, root - miss(root) * (root - previous) / (miss(root) - miss(previous))
    return root**2 / 8


def _cosine_spectrum(ratio: float, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """Energies over f01, and the real charge matrix with positive neighbouring elements."""
    (even, even_states), (odd, odd_states) = (np.linalg.eigh(sector) for sector in _parity_sectors(ratio))
    evens, odds = (levels + 1) // 2, levels // 2
    energies, charge = np.empty(levels), np.zeros((levels, levels))
    energies[0::2], energies[1::2] = even[:evens], odd[:odds]
    charge[0::2, 1::2] = (even_states[1:, :evens].T * np.arange(1, MAX_CHARGE + 1)) @ odd_states[:, :odds]
    charge += charge.T
    signs = np.cumprod(np.r_[1.0, np.where(np.diag(charge, 1) < 0, -1.0, 1.0)])
    energies -= energies[0]
    return energies / energies[1], charge * np.outer(signs, signs) / abs(charge[0, 1])


@lru_cache(maxsize=4096)
def _spectrum(frequency: float, anharmonicity: float, levels: int, model: str) -> _Spectrum:
    level = np.arange(levels)
    if model == "duffing":
        energies = frequency * level + anharmonicity * level * (level - 1) / 2
        ladder = np.diag(np.sqrt(level[1:]), 1)
        charge = ladder + ladder.T
    else:
        relative, charge = _cosine_spectrum(_fit_ratio(anharmonicity / frequency), levels)
        energies = frequency * relative
    phases = np.array([1, 1j, -1, -1j])[level % 4]
    spectrum = _Spectrum(energies, charge * np.outer(phases, phases.conj()))
    for array in spectrum:
        array.setflags(write=False)
    return spectrum
