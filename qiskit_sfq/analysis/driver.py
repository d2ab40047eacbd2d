"""How clean the driver must be: a chip's layer error against the quasiparticle poisoning by a kick."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.analysis.layers import check_backend, layer_error
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.physics.driver import LIU_DRIVER, MAX_HARM

_KICK_ERRORS = 1e-8, 1e-7, 3e-7, 1e-6, 3e-6, 1e-5, 3e-5, 1e-4


@dataclass(frozen=True)
class DriverSweep:
    """A chip's layer error for drivers that poison their qubits more and more."""

    kick_errors: np.ndarray
    """The error that one kick adds, (``kick_loss`` + ``kick_dephasing``) / 3, from the least."""
    layer_errors: np.ndarray
    """The error for each CZ, at each of those."""
    harmless: float
    """The layer error if kicks cause no quasiparticle poisoning."""
    redesigned: bool
    """Whether the gates were chosen anew for each driver."""

    @property
    def doubling_error(self) -> float | None:
        """The kick error that doubles the layer error, by interpolation. None if the sweep stops short."""
        kick_errors, errors = np.r_[0, self.kick_errors], np.r_[self.harmless, self.layer_errors]
        if not len(beyond := np.flatnonzero(errors > 2 * self.harmless)):
            return None
        around = slice(beyond[0] - 1, beyond[0] + 1)
        return float(np.interp(2 * self.harmless, errors[around], kick_errors[around]))


def driver_sweep(
    backend: SFQBackend,
    chain: Iterable[int],
    kick_errors: Iterable[float] = _KICK_ERRORS,
    *,
    redesign: bool = False,
    **options: Any,
) -> DriverSweep:
    """The :func:`layer_error` of a chain, with every qubit's driver replaced by each of several.

    Args:
        backend: The chip.
        chain: Two or more different qubits, each joined by a coupler to the next.
        kick_errors: The errors that one kick adds, from 1e-8 to 1e-4 by default. Each is split between
            ``kick_loss`` and ``kick_dephasing`` as in the driver of Liu et al., about 1 to 4.
        redesign: Choose the gates anew for each driver, which takes a search of the chain at each point.
            Otherwise they stay as they were chosen for the backend's designed chip.
        options: ``layers``, ``optimization_level`` and ``seed``, as in :func:`layer_error`.
    """
    check_backend(backend)
    redesign, qubits = checks.choice("redesign", redesign, (False, True)), checks.as_list(chain)
    points = sorted(set(checks.each("kick_errors", kick_errors, checks.real, 1e-15, MAX_HARM / 3)))

    def total(kick_error: float) -> float:
        designed = _with_driver(backend.chip, kick_error) if redesign else backend.chip
        played = backend.redesigned(designed, actual_chip=_with_driver(backend.actual_chip, kick_error))
        return layer_error(played, qubits, **options).total

    harmless, *errors = map(total, with_progress([0.0, *points], len(points) + 1, "Drivers"))
    return DriverSweep(np.array(points), np.array(errors), harmless, redesign)


def _with_driver(chip: Chip, kick_error: float) -> Chip:
    loss, dephasing = (part * kick_error / LIU_DRIVER.error for part in LIU_DRIVER)
    qubits = [replace(qubit, kick_loss=loss, kick_dephasing=dephasing) for qubit in chip.qubits]
    return chip.replace(qubits=qubits if chip.num_qubits else qubits[0])
