"""Evolution under a continuous drive on the charge line, with no rotating-wave approximation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qiskit_sfq.physics.transmon import Transmon

# Yoshida's weights make three leapfrog steps into one of fourth order.
_OUTER = 1 / (2 - 2 ** (1 / 3))
_WEIGHTS = np.array([_OUTER, 1 - 2 * _OUTER, _OUTER])
_MIDPOINTS = np.cumsum(_WEIGHTS) - _WEIGHTS / 2


def free_phases(transmon: Transmon, time: float | np.ndarray) -> np.ndarray:
    """The diagonal of exp(−i H₀ t), with one row for each time."""
    return np.exp(-2j * np.pi * (np.multiply.outer(time, transmon.energies) % 1.0))


def ordered_product(matrices: np.ndarray) -> np.ndarray:
    """The product along axis −3, in which the first matrix acts first."""
    while (count := matrices.shape[-3]) > 1:
        paired = matrices[..., 1::2, :, :] @ matrices[..., 0 : count - 1 : 2, :, :]
        if count % 2:
            paired[..., -1, :, :] = matrices[..., -1, :, :] @ paired[..., -1, :, :]
        matrices = paired
    return matrices[..., 0, :, :]


def driven_slices(
    transmon: Transmon, drive: Callable[[np.ndarray], np.ndarray], duration: float, slices: int, steps: int
) -> np.ndarray:
    """Lab-frame propagators of H₀ + drive(t) n over equal slices of ``[0, duration]``.

    ``drive`` is in rad/s, and each slice takes ``steps`` steps.
    """
    step = duration / (slices * steps)
    starts = np.arange(slices * steps)[:, None] * step
    areas = drive(starts + _MIDPOINTS * step) * _WEIGHTS * step
    charges, basis = np.linalg.eigh(transmon.charge)
    # In the charge eigenbasis the drive is diagonal, and only three free evolutions ever occur.
    gaps = np.diff(_MIDPOINTS, prepend=_MIDPOINTS[-1] - 1) * step
    free = (basis.conj().T * free_phases(transmon, gaps)[:, None, :]) @ basis
    stages = np.exp(-1j * areas[..., None] * charges)[..., None] * free
    products = ordered_product(stages.reshape(slices, 3 * steps, transmon.levels, transmon.levels))
    half_gap = free_phases(transmon, gaps[0] / 2)
    return half_gap[:, None] * (basis @ products @ basis.conj().T) * half_gap.conj()
