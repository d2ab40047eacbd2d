"""The hardware as it really is, and what a pulse or a wait does on it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from qiskit_sfq import dynamics
from qiskit_sfq._support import checks
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.physics.channels import from_real, superoperator, to_real
from qiskit_sfq.physics.drag import DragPulse, drag_channel, drag_unitary
from qiskit_sfq.physics.drive import free_phases
from qiskit_sfq.physics.driver import HARMLESS, KickHarm
from qiskit_sfq.physics.player import Player, channel_player, unitary_player
from qiskit_sfq.physics.transmon import Transmon, decay_rates
from qiskit_sfq.program.operations import Operation, Play, Pulse
from qiskit_sfq.schedules.schedule import RawSchedule

# A differential equation cannot take instantaneous kicks.
DYNAMICS_KICK_WIDTH = 1e-12
# A cache holds each bitstream that it knows, so only a few that are longer than this are remembered.
_LONG_TICKS = 2**13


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
    kick_harm: KickHarm = HARMLESS

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Caches ask for it at every gate. It is made of numbers alone, so a pickled copy hashes alike.
        transmon = self.transmon
        return hash(
            (
                transmon.frequency,
                transmon.anharmonicity,
                transmon.t1 or 0,
                self.kick_angle,
                self.jitter,
                self.kick_harm,
            )
        )

    @cached_property
    def is_noisy(self) -> bool:
        return bool(self.jitter or any(self.kick_harm) or any(decay_rates(self.transmon)))

    @property
    def detuning(self) -> float:
        return self.transmon.frequency - self.frequency

    def unitary(self, pulse: Pulse) -> np.ndarray:
        """What the pulse does, leaving out all noise."""
        if isinstance(pulse, DragPulse):
            return _drag_unitary(self, pulse)
        cached = _long_unitary if len(pulse.bitstream) > _LONG_TICKS else _short_unitary
        return cached(self, pulse.bitstream, pulse.clock_frequency)

    def channel(self, pulse: Pulse) -> np.ndarray:
        """What the pulse does, as a superoperator."""
        return from_real(self._real_channel(pulse)) if self.is_noisy else superoperator(self.unitary(pulse))

    def _real_channel(self, pulse: Pulse) -> np.ndarray:
        long = not isinstance(pulse, DragPulse) and len(pulse.bitstream) > _LONG_TICKS
        return (_long_channel if long else _short_channel)(self, pulse)

    def advance(self, step: Pulse | int, columns: np.ndarray) -> np.ndarray:
        """Columns that are density matrices in the form of ``to_real``, after a pulse or a wait in ticks."""
        if isinstance(step, int):
            return _channel_player(self, self.clock_frequency).wait(step, columns)
        if isinstance(step, DragPulse) or 2 * columns.shape[1] > len(columns):
            return self._real_channel(step).dot(columns)
        return _channel_player(self, step.clock_frequency).play(step.bitstream, columns)

    def idle_unitary(self, ticks: int) -> np.ndarray:
        """What a wait does, leaving out decay."""
        return _idle_unitary(self, ticks)


@lru_cache(maxsize=4096)
def _idle_unitary(qubit: QubitModel, ticks: int) -> np.ndarray:
    turns = qubit.transmon.energies / qubit.clock_frequency % 1.0
    return np.diag(np.exp(-2j * np.pi * (turns * ticks % 1.0)))


@lru_cache(maxsize=4096)
def _drag_unitary(qubit: QubitModel, pulse: DragPulse) -> np.ndarray:
    return (dynamics.solve if qubit.engine == "dynamics" else drag_unitary)(pulse, qubit.transmon)


def _unitary(qubit: QubitModel, bitstream: str, clock: float) -> np.ndarray:
    if qubit.engine == "native":
        player = unitary_player(qubit.transmon, clock, qubit.kick_angle, qubit.kick_width)
        return player.play(bitstream, player.identity)
    # The same kicks about another axis differ only in the waits around them, so they are solved for once.
    kicks, before = bitstream.strip("0"), max(bitstream.find("1"), 0)
    waits = free_phases(qubit.transmon, np.array([len(bitstream) - before - len(kicks), before]) / clock)
    return waits[0][:, None] * _solved(qubit, RawSchedule(kicks, 1, clock)) * waits[1]


@lru_cache(maxsize=4096)
def _solved(qubit: QubitModel, kicks: RawSchedule) -> np.ndarray:
    return dynamics.solve(kicks, qubit.transmon, kick_angle=qubit.kick_angle, kick_width=qubit.kick_width)


def _channel_player(qubit: QubitModel, clock_frequency: float) -> Player:
    return channel_player(
        qubit.transmon, clock_frequency, qubit.kick_angle, qubit.kick_width, qubit.jitter, qubit.kick_harm
    )


@one_thread
def _real_channel(qubit: QubitModel, pulse: Pulse) -> np.ndarray:
    if isinstance(pulse, DragPulse):
        return to_real(drag_channel(pulse, qubit.transmon))
    player = _channel_player(qubit, pulse.clock_frequency)
    return player.play(pulse.bitstream, player.identity)


_short_unitary, _long_unitary = (lru_cache(maxsize=size)(_unitary) for size in (16384, 16))
_short_channel, _long_channel = (lru_cache(maxsize=size)(_real_channel) for size in (1024, 16))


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
        checks.choice("engine", self.engine, ("native", "dynamics"))
        if self.engine == "dynamics":
            dynamics.require_dynamics("engine='dynamics'")
            if any(self.qubit(index).is_noisy for index in range(len(self.actual.qubits))):
                raise ValueError(
                    "engine='dynamics' solves for unitaries; for T1, T2, jitter, kick_loss or kick_dephasing "
                    "use engine='native'"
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
                real.kick_harm,
            )
            model = self._models[index] = self._distinct.setdefault(model, model)
        return model

    @property
    def is_coupled(self) -> bool:
        """Whether qubits act on each other, or have gates that were designed as if they did."""
        return self.actual.is_coupled or self.designed.is_coupled

    def meets_noise(self, qubit: int) -> bool:
        """Whether a qubit is noisy, or has a tunable coupler that decays."""
        couplers = (self.actual.tunable(qubit, other) for other in self.actual.neighbours(qubit))
        return self.qubit(qubit).is_noisy or any(one and (one.t1 or one.t2) for one in couplers)

    def kick_error(self, operations: Iterable[Operation]) -> float:
        """The sum of the errors that the harm of these operations' kicks adds, each to its qubit alone."""
        if not any(any(qubit.kick_harm) for qubit in self.actual.qubits):
            return 0.0
        lines = (line for play in operations if isinstance(play, Play) for line in play.kicks.items())
        return sum(bits.count("1") * self.qubit(qubit).kick_harm.error for qubit, bits in lines)

    def cz_error(self, first: int, second: int) -> float:
        """The average error of the stand-in CZ."""
        return self.actual.stand_in(first, second).error
