"""The report's errors, as Pauli operators at the ends of segments.

A coherent error is E = Σ c_P P. With c_I real, its *amplitudes* are h_P = −Im c_P, which add. Noise is
ρ → Σ χ_PQ P ρ Q, and twirling leaves the *chances* χ_PP. Both are turned into the Stim circuit's frame first.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache, reduce
from itertools import zip_longest

import numpy as np

from qiskit_sfq.coupling.channel import TO_PROCESS, ErrorChannel
from qiskit_sfq.coupling.drive import Played
from qiskit_sfq.coupling.pair_model import pair_model
from qiskit_sfq.physics.channels import decay_error_rate, superoperator, truncate
from qiskit_sfq.physics.transmon import decay_rates
from qiskit_sfq.program.drift import Activity
from qiskit_sfq.program.operations import CZ, Measure, Pulse
from qiskit_sfq.program.passes import Placed
from qiskit_sfq.qec.noise_frames import Frame, Frames
from qiskit_sfq.qec.noise_places import Segment, State, on_state, rotation
from qiskit_sfq.reports.amplitudes import gates_in_a_row, pauli_products
from qiskit_sfq.reports.errors import gate_errors, wait_channels
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.zz import Rotation, left_over_rotations
from qiskit_sfq.simulation.hardware import QubitModel
from qiskit_sfq.synthesis import su2

# Shares of I, X, Y and Z.
ANY, FLIP, PHASE = np.full(4, 0.25), np.array([0, 0.5, 0.5, 0]), np.array([0.5, 0, 0, 0.5])
# The same for what a CZ spreads, which is an X or a Y, and then for X, Y and Z.
_PARTS = np.column_stack([FLIP, *np.eye(4)[1:]])
# χ for the operator X + iY, which takes 1 to 0.
_FALL = np.outer([0, 1, 1j, 0], [0, 1, -1j, 0])
# For a cause and some segments, a number for each product of Pauli operators on them.
Table = dict[tuple[str, tuple[Segment, ...]], np.ndarray]


class Terms:
    """All the errors of a ledger, with those of one turn for each repeat."""

    def __init__(self, ledger: Ledger, frames: Frames, checks: Collection[int]) -> None:
        self._ledger, self._frames, self._hardware = ledger, frames, ledger.hardware
        self._active, self._checks = set(ledger.program.active), checks
        self.amplitudes: Table = {}
        self.chances: Table = {}
        self.misread: dict[Segment, float] = {}
        """For the measurement that ends a segment."""
        self.leaked = defaultdict[Segment, float](float)
        """The chance that the qubit leaks in a segment."""
        self.lifetimes = defaultdict[Segment, float](float)
        """How many lifetimes of a leaked level it lasts."""
        self.estimated = 0.0
        """The sum of the errors of which only the size is known."""
        self._noise_of_single, self._noise_of_pair = cache(_noise_of_single), cache(self._pair_noise)
        self._leaks_more = dict(self._leakage_in_rows())
        numbers = {id(placed): number for number, placed in enumerate(ledger.placed)}
        for _, channel, row in gate_errors(ledger):
            assert row is not None
            self._add_gate_error(gate := ledger.gates[row], numbers[id(gate)], channel)
        self._add_waits()
        for number, placed in enumerate(ledger.placed):
            self._add_stand_in_or_readout(number, placed)
        if ledger.hardware.is_coupled:
            activity, any_input = Activity(ledger.hardware.actual, ledger.chip), ledger.program.any_input
            end = ledger.ticks(0)
            for one in left_over_rotations(activity, self._active, ledger.placed, end, any_input=any_input):
                self._add_zz(one)

    def _add_gate_error(self, gate: Placed, number: int, channel: ErrorChannel) -> None:
        if not self._frames.at(gate.slots[0].qubit, number).segment.is_kept:
            return
        frames = {q: self._in_lab(gate, number, q) for q in channel.qubits if q in self._active}
        own, is_own = list(frames.values()), channel.cause in ("gate", "pair")
        if channel.block is None:
            # These estimates are of transitions, in which each qubit changes its level.
            self.estimated += (size := 1 - channel.process_fidelity)
            self._add_chances("crosstalk", own, np.diag(size * reduce(np.kron, [FLIP] * len(own))))
            return
        block, leakage = channel.block, channel.leakage
        if channel.cause == "unused":
            block, excited = block[::2, ::2], _coefficients(block[1::2, ::2])
            self._add_chances("crosstalk", own, np.outer(excited, excited.conj()))
        parts = _coefficients(block)
        parts = _turned(own, parts * np.exp(-1j * np.angle(parts[0])))
        add(self.amplitudes, "gates" if is_own else "crosstalk", _segments(own), -parts.imag)
        if channel.cause == "gate":
            leakage += self._leaks_more.get(number, 0.0)
            self._add_noise(
                gate, own, self._noise_of_single(self._hardware.qubit(*frames), gate.slots[0].pulse)
            )
        elif channel.cause == "pair":
            noise, lost = self._noise_of_pair(channel.qubits, gate.drive.played)
            self._add_noise(gate, own, noise)
            leakage += lost
        if leakage > 0:
            self._add_leakage(gate, channel._replace(leakage=leakage), frames)

    def _leakage_in_rows(self) -> Iterator[tuple[int, float]]:
        """What each single-qubit gate's leakage gains, once those in a row add as amplitudes."""
        for qubit, (leaks, columns) in gates_in_a_row(self._ledger):
            first, apart = min(leaks), sum(leaks.values())
            frame = self._in_lab(self._ledger.placed[first], first, qubit)
            together, *by_axis = _turned([frame], _coefficients(columns[2:].conj().T @ columns[2:])).real
            if state := self._state(frame.segment):
                together += state[1] * by_axis[state[0] - 1]
            yield from ((number, leak * (together / apart - 1)) for number, leak in leaks.items() if leak)

    def _state(self, segment: Segment) -> State:
        """That of a check, or of a qubit that is being prepared."""
        is_new = segment.previous is None or segment.previous.ending == "R"
        return segment.state if is_new or segment.qubit in self._checks else None

    def _in_lab(self, gate: Placed, number: int, qubit: int) -> Frame:
        """A qubit's frame for the errors of a gate, which are in the lab frame at its start."""
        slot = next((slot for slot in gate.slots if slot.qubit == qubit), gate.slots[0])
        frame = (
            self._frames.at(qubit, number) if slot.qubit == qubit else self._frames.at_tick(qubit, slot.start)
        )
        chip = self._ledger.chip
        angle = chip.rotating_frame(qubit, slot.frame_tick) if chip.clock_frequency else slot.frame
        return frame._replace(unitary=su2.multiply(frame.unitary, su2.z_rotation(angle)))

    def _pair_noise(self, qubits: tuple[int, ...], played: Played) -> tuple[np.ndarray | None, float]:
        """χ, and the leakage that noise adds."""
        if (noise := pair_model(self._hardware.actual, qubits, played).own().noise) is None:
            return None, 0.0
        return _chi(noise), max(-np.einsum("aacc->", noise.reshape(4, 4, 4, 4)).real / 4, 0.0)

    def _add_noise(self, gate: Placed, frames: list[Frame], chi: np.ndarray | None) -> None:
        """Decay and the driver are played together. Decay's share is what it would do in a wait as long."""
        if chi is None:
            return
        models, play = [self._hardware.qubit(slot.qubit) for slot in gate.slots], gate.play
        kicks = play.kicks[play.qubits[0]].count("1") if gate.drive.flux is None else 0
        time, share = play.ticks / models[0].clock_frequency, 1.0
        if (
            kicks
            and (models[0].jitter or any(models[0].kick_harm))
            and (size := chi[1:, 1:].trace().real) > 0
        ):
            share = min(3 / 2 * time * sum(decay_error_rate(model.transmon) for model in models) / size, 1.0)
        for cause, part in (("decay", share), ("driver", 1 - share)):
            if part:
                self._add_chances(cause, frames, part * chi)
        # Level 2 falls twice as fast as level 1.
        self.lifetimes[frames[0].segment] += 2 * kicks * models[0].kick_harm.loss
        for frame, model in zip(frames, models):
            self.lifetimes[frame.segment] += 2 * time * decay_rates(model.transmon)[0]

    def _add_leakage(self, gate: Placed, channel: ErrorChannel, frames: dict[int, Frame]) -> None:
        """The qubit that leaks is depolarised, and so is one that gives it an excitation."""
        own = {qubit: frames[qubit].segment for qubit in gate.play.qubits}
        shares = channel.leakage_shares if any(channel.leakage_shares) else (1.0,)
        for qubit, share in zip_longest(channel.qubits, shares):
            if not share:
                continue
            if qubit in frames:
                self.leaked[frames[qubit].segment] += share * channel.leakage
            # Kicks lift their own qubit, which leaves its partner's level alone.
            is_lifted = gate.drive.flux is None and qubit == gate.play.qubits[0]
            hit = {segment: PHASE if is_lifted and q != qubit else ANY for q, segment in own.items()}
            hit |= {frames[qubit].segment: ANY} if qubit in frames else {}
            chances = share * channel.leakage * reduce(np.multiply.outer, hit.values()).ravel()
            add(self.chances, "leakage", tuple(hit), chances)

    def _add_waits(self) -> None:
        wait = wait_channels(self._ledger)
        for slot in (slot for slot in self._ledger.waits if slot.qubit in self._active):
            model = self._hardware.qubit(slot.qubit)
            for frame, ticks in self._frames.during(slot.qubit, slot.start - slot.idle, slot.start):
                channel = wait(slot.qubit, ticks)
                if channel.block is not None:
                    angle = np.angle(channel.block[1, 1]) / 2
                    add(self.amplitudes, "gates", (frame.segment,), angle * rotation(frame.unitary)[:, 3])
                if (size := 3 / 2 * (channel.infidelity - channel.coherent)) > 0:
                    lifetimes = ticks / model.clock_frequency * decay_rates(model.transmon)[0]
                    flip = -math.expm1(-lifetimes) / 4
                    self._add_chances(
                        "decay", [frame], flip * _FALL + np.diag([0, 0, 0, max(size - 2 * flip, 0)])
                    )
                    self.lifetimes[frame.segment] += 2 * lifetimes

    def _add_stand_in_or_readout(self, number: int, placed: Placed) -> None:
        operation = placed.operation
        if isinstance(operation, CZ) and (error := self._hardware.cz_error(*operation.qubits)):
            segments = _segments([self._frames.at(qubit, number) for qubit in operation.qubits])
            add(self.chances, "gates", segments, np.full(16, TO_PROCESS * error / 15))
        elif isinstance(operation, Measure):
            error = sum(self._hardware.qubit(operation.qubit).readout_error) / 2
            self.misread[self._frames.at(operation.qubit, number).segment] = error

    def _add_zz(self, one: Rotation) -> None:
        frames = [self._frames.at(*when, one.moments[0]) for when in zip(one.qubits, one.moments)]
        if not frames[0].segment.is_kept:
            return
        if len(frames) == 1:
            add(self.amplitudes, "zz", _segments(frames), _turned(frames, np.append(0, one.angles)))
            return
        # Once the spreading part is rolled to the front, it takes the place of I, which no frame turns.
        angles = _turned(frames, np.roll(one.angles, (1, 1), (0, 1)).ravel()).reshape(4, 4)
        spread = angles**2
        spread[1:, 1:] = angles[0] = angles[:, 0] = 0
        add(self.amplitudes, "zz", _segments(frames), angles.ravel())
        add(self.chances, "zz", _segments(frames), (_PARTS @ spread @ _PARTS.T).ravel())

    def _add_chances(self, cause: str, frames: Sequence[Frame], chi: np.ndarray) -> None:
        """Decay spares a check that is known to be in 0. Other qubits take the mean of their states."""
        states = [frame.segment.state if frame.segment.qubit in self._checks else None for frame in frames]
        turn = reduce(np.kron, [_on_state(s) @ rotation(frame.unitary) for s, frame in zip(states, frames)])
        add(
            self.chances,
            cause,
            _segments(frames),
            np.maximum(((turn @ chi) * turn.conj()).sum(axis=1).real, 0),
        )


def add(table: Table, cause: str, segments: tuple[Segment, ...], numbers: np.ndarray) -> None:
    if segments[0].is_kept and numbers[1:].any():
        table[cause, segments] = table.get((cause, segments), 0) + numbers


@cache
def _on_state(state: State) -> np.ndarray:
    """What knowing a state does to the coefficients of I, X, Y and Z."""
    matrix = np.zeros((4, 4), complex)
    for letter in range(4):
        same, phase = on_state(letter, state)
        matrix[same, letter] = phase
    return matrix


def _segments(frames: Sequence[Frame]) -> tuple[Segment, ...]:
    return tuple(frame.segment for frame in frames)


def _turned(frames: Sequence[Frame], coefficients: np.ndarray) -> np.ndarray:
    for frame in frames:
        coefficients = (rotation(frame.unitary) @ coefficients.reshape(4, -1)).T
    return coefficients.ravel()


def _coefficients(operator: np.ndarray) -> np.ndarray:
    """Each c_P."""
    paulis = pauli_products(len(operator).bit_length() - 1)
    return paulis.reshape(len(paulis), -1) @ operator.T.ravel() / len(operator)


def _chi(noise: np.ndarray) -> np.ndarray:
    """χ, for a superoperator."""
    states = math.isqrt(len(noise))
    paulis = pauli_products(states.bit_length() - 1).reshape(len(noise), -1)
    choi = noise.reshape((states,) * 4).swapaxes(1, 2).reshape(noise.shape)
    return (paulis.conj() @ choi @ paulis.T) / states**2


def _noise_of_single(model: QubitModel, pulse: Pulse) -> np.ndarray | None:
    """χ of what noise adds, as if that came just before the gate."""
    if not model.is_noisy:
        return None
    gate = model.unitary(pulse)[:2, :2]
    return _chi(superoperator(gate.conj().T) @ (truncate(model.channel(pulse), 2) - superoperator(gate)))
