"""How clean the driver must be: a chip's layer error against the quasiparticle poisoning by a kick."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.analysis.layers import check_backend, checked_chain, layer_error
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
    gate: str = "cross-resonance"
    """The chain's CZ: ``"cross-resonance"``, ``"flux"``, ``"stand-in"`` or ``"mixed"``."""
    flux: DriverSweep | None = None
    """The same sweep with tunable couplers, if it was asked for."""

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
    flux: bool = False,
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
        flux: Also sweep a chain alone from :meth:`Chip.with_tunable_couplers`, with this chain's clock, T1
            and T2. Each coupler decays like the qubit before it.
        options: ``layers``, ``optimization_level`` and ``seed``, as in :func:`layer_error`.
    """
    check_backend(backend)
    redesign, qubits = checks.choice("redesign", redesign, (False, True)), checked_chain(backend.chip, chain)
    twin = _with_tunable_couplers(backend, qubits) if checks.choice("flux", flux, (False, True)) else None
    points = sorted(set(checks.each("kick_errors", kick_errors, checks.real, 1e-15, MAX_HARM / 3)))

    def total(kick_error: float) -> float:
        designed = with_driver(backend.chip, kick_error) if redesign else backend.chip
        played = backend.redesigned(designed, actual_chip=with_driver(backend.actual_chip, kick_error))
        return layer_error(played, qubits, **options).total

    harmless, *errors = map(total, with_progress([0.0, *points], len(points) + 1, "Drivers"))
    beside = twin and driver_sweep(twin, range(len(qubits)), points, redesign=redesign, **options)
    gate = _kind_of_gate(backend.chip, qubits)
    return DriverSweep(np.array(points), np.array(errors), harmless, redesign, gate, beside)


def _kind_of_gate(chip: Chip, chain: tuple[int, ...]) -> str:
    couplers = filter(None, (chip.coupler(*edge) for edge in pairwise(chain)))
    kinds = {
        "flux" if c.tunable else "stand-in" if c.strength is None else "cross-resonance" for c in couplers
    }
    return kinds.pop() if len(kinds) == 1 else "mixed"


def _with_tunable_couplers(backend: SFQBackend, chain: tuple[int, ...]) -> SFQBackend:
    if (clock := backend.chip.clock_frequency) is None:
        raise ValueError("flux=True needs a backend with a clock_frequency, as tunable couplers do")
    ready = Chip.with_tunable_couplers(pairwise(range(len(chain))), clock_frequency=clock)
    transmons = (backend.actual_chip.qubit(qubit).transmon for qubit in chain)
    times: list[dict[str, Any]] = [{"t1": transmon.t1, "t2": transmon.t2} for transmon in transmons]
    qubits = [
        replace(qubit, transmon=replace(qubit.transmon, **own)) for qubit, own in zip(ready.qubits, times)
    ]
    couplers = [
        replace(coupler, tunable=coupler.tunable and replace(coupler.tunable, **own))
        for coupler, own in zip(ready.couplers or (), times)
    ]
    return SFQBackend(chip=ready.replace(qubits=qubits, couplers=couplers))


def with_driver(chip: Chip, kick_error: float) -> Chip:
    """The chip with this error for each kick, split between loss and dephasing as Liu et al. found."""
    loss, dephasing = (part * kick_error / LIU_DRIVER.error for part in LIU_DRIVER)
    qubits = [replace(qubit, kick_loss=loss, kick_dephasing=dephasing) for qubit in chip.qubits]
    return chip.replace(qubits=qubits if chip.num_qubits else qubits[0])
