"""The hardware as it really is, and what a pulse or a wait does on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from qiskit_sfq import _checks, dynamics
from qiskit_sfq._threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.physics.channels import bitstream_channel, idle_channel, superoperator
from qiskit_sfq.physics.drag import DragPulse, drag_channel, drag_unitary
from qiskit_sfq.physics.drive import free_phases
from qiskit_sfq.physics.kicks import propagator
from qiskit_sfq.physics.transmon import Transmon, decay_rates
from qiskit_sfq.schedules.kinds import AnyQubitSchedule
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.transpiler.program import Pulse

# A differential equation cannot take instantaneous kicks.
DYNAMICS_KICK_WIDTH = 1e-12


@dataclass(frozen=True)
class QubitModel:
    """One real qubit. ``frequency`` is the one that its gates were designed for, which it may have left."""

    transmon: Transmon
    frequency: float
    kick_angle: float = 0.03
    kick_width: float = 0.0
    jitter: float = 0.0
    readout_error: tuple[float, float] = (0.0, 0.0)
    engine: str = "native"
    clock_frequency: float = 40e9
    """The clock whose ticks count its waits. A pulse knows its own."""

    @cached_property
    def is_noisy(self) -> bool:
        return bool(self.jitter or any(decay_rates(self.transmon)))

    @property
    def detuning(self) -> float:
        return self.transmon.frequency - self.frequency

    def unitary(self, pulse: Pulse) -> np.ndarray:
        """What the pulse does, leaving out decay and jitter."""
        if isinstance(pulse, DragPulse):
            return _unitary(self, pulse)
        # The same kicks about another axis differ only in the waits around them.
        before, kicks, after = _trim(pulse)
        waits = free_phases(self.transmon, np.array([after, before]) / pulse.clock_frequency)
        return waits[0][:, None] * _unitary(self, kicks) * waits[1]

    def channel(self, pulse: Pulse) -> np.ndarray:
        """What the pulse does, as a superoperator."""
        if not self.is_noisy:
            return superoperator(self.unitary(pulse))
        if isinstance(pulse, DragPulse):
            return _channel(self, pulse)
        before, kicks, after = _trim(pulse)
        tick = 1 / pulse.clock_frequency
        with one_thread:
            first, last = (idle_channel(self.transmon, tick, wait) for wait in (before, after))
            return last @ _channel(self, kicks) @ first

    def idle_phases(self, ticks: int) -> np.ndarray:
        """The diagonal of a wait's propagator."""
        turns = self.transmon.energies / self.clock_frequency % 1.0
        return np.exp(-2j * np.pi * (turns * ticks % 1.0))

    def idle_channel(self, ticks: int) -> np.ndarray:
        if not any(decay_rates(self.transmon)):
            return superoperator(np.diag(self.idle_phases(ticks)))
        return idle_channel(self.transmon, 1 / self.clock_frequency, ticks)


def _trim(schedule: AnyQubitSchedule) -> tuple[int, RawSchedule, int]:
    """The ticks before the first kick, the kicks on a clock of the same rate, and the ticks after."""
    bitstream = schedule.bitstream
    kicks, before = bitstream.strip("0"), max(bitstream.find("1"), 0)
    return before, _bare_kicks(kicks, schedule.clock_frequency), len(bitstream) - before - len(kicks)


@lru_cache(maxsize=8192)
def _bare_kicks(kicks: str, clock_frequency: float) -> RawSchedule:
    return RawSchedule(kicks, 1, clock_frequency)


@lru_cache(maxsize=16384)
def _unitary(qubit: QubitModel, pulse: RawSchedule | DragPulse) -> np.ndarray:
    if qubit.engine == "dynamics":
        return dynamics.solve(pulse, qubit.transmon, kick_angle=qubit.kick_angle, kick_width=qubit.kick_width)
    if isinstance(pulse, DragPulse):
        return drag_unitary(pulse, qubit.transmon)
    return propagator(
        pulse.bitstream, qubit.transmon, pulse.clock_frequency, qubit.kick_angle, kick_width=qubit.kick_width
    )


@lru_cache(maxsize=512)
def _channel(qubit: QubitModel, pulse: RawSchedule | DragPulse) -> np.ndarray:
    if isinstance(pulse, DragPulse):
        return drag_channel(pulse, qubit.transmon)
    return bitstream_channel(
        pulse.bitstream,
        qubit.transmon,
        pulse.clock_frequency,
        qubit.kick_angle,
        qubit.kick_width,
        qubit.jitter,
    )


@dataclass(frozen=True)
class Hardware:
    """A real chip, driven by clocks and gates that were made for a designed one."""

    designed: Chip
    actual: Chip
    engine: str = "native"
    _models: dict[int, QubitModel] = field(default_factory=dict, init=False, repr=False, compare=False)
    _distinct: dict[QubitModel, QubitModel] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        _checks.choice("engine", self.engine, ("native", "dynamics"))
        if self.engine == "dynamics":
            dynamics.require_dynamics("engine='dynamics'")
            if any(self.qubit(index).is_noisy for index in range(len(self.actual.qubits))):
                raise ValueError(
                    "engine='dynamics' solves for unitaries; for T1, T2 or jitter use engine='native'"
                )
            if self.actual.is_coupled:
                raise ValueError(
                    "engine='dynamics' solves one qubit at a time; with couplings use engine='native'"
                )

    def qubit(self, index: int) -> QubitModel:
        """A real qubit, with any coupled neighbours in their ground states. Like qubits share one model."""
        if (model := self._models.get(index)) is None:
            real = self.actual.dressed(index)
            model = QubitModel(
                real.transmon,
                self.designed.dressed(index).transmon.frequency,
                real.kick_angle,
                real.kick_width or (DYNAMICS_KICK_WIDTH if self.engine == "dynamics" else 0.0),
                real.jitter,
                real.readout_error,
                self.engine,
                self.designed.clock(index).frequency,
            )
            model = self._models[index] = self._distinct.setdefault(model, model)
        return model

    def cz_error(self, first: int, second: int) -> float:
        """The average error of the stand-in CZ."""
        return self.actual.stand_in(first, second).error

    def cz_pauli_weights(self, first: int, second: int) -> np.ndarray:
        """The chance of each two-qubit Pauli after that CZ, the identity first."""
        error = self.cz_error(first, second)
        return np.r_[1 - 1.25 * error, np.full(15, 1.25 * error / 15)]
