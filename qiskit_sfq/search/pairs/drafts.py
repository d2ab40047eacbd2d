"""Drafts, which are cross-resonance schedules with their ramp bits still open, played many at a time.

With R the ramp's propagator and M that of the train between the ramps, the gate is U = Rᵀ M R. Its error
is written as the squared length of a real vector, the *residual*, which is nearly linear in small changes:

- The amplitudes with which U leaves the qubit levels give the leakage.
- For the qubit block Q in the magic basis, S = QᵀQ / √det Q has the eigenvalues ±i exactly when Q is a CZ
  between single-qubit unitaries. Near there, the error from the Weyl coordinates is ‖Re S‖² / 20.

Each spectator adds entries of its own, from the gate of the three qubits:

- The amplitudes with which it changes level.
- The amplitudes by which it changes the leakage. A neighbour of the control shifts its level 2, which spoils
  a gate that relies on the second ramp to take back what the first one leaks.
- With Q₀ and Q₁ the pair's block while it is in 0 and in 1, Q₀†Q₁ = exp(2iG) apart from a phase. G is what
  ZZ does to the pair, less all that single-qubit rotations could undo. Its error is ‖2G‖² / 20.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.weyl import MAGIC
from qiskit_sfq.schedules.cross_resonance import (
    FULLY_OPEN,
    RAMP_CELLS,
    count_ticks,
    first_tick,
    is_kick,
    ramp_opening,
)
from qiskit_sfq.search.pairs import tuning
from qiskit_sfq.search.pairs.model import NOTHING, DrivenPair, Model, play

# A cell's two bits, read as a binary number, are its choice. These choices open the window halfway.
PLAIN_RAMP = np.tile([0b01, 0b10], RAMP_CELLS // 2)
_EARLY_BITS, _LATE_BITS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
_TO_MAGIC = np.kron(MAGIC.conj(), MAGIC).astype(np.complex64)


class Draft(NamedTuple):
    """The numbers of a schedule, apart from its ramp bits."""

    cell: int
    window: int
    periods: int
    step: int

    @property
    def ticks(self) -> int:
        return count_ticks(self.periods, self.step)


def cell_propagators(
    models: Sequence[Model], drafts: Sequence[Draft], choices: np.ndarray
) -> list[np.ndarray]:
    """For each model, matrices by draft, cell and choice. ``choices`` has a row for each cell."""
    cell, window, _, step = np.array(drafts).T[..., None, None, None]
    index = np.arange(RAMP_CELLS)[:, None, None]
    start, end = first_tick(cell * index, step), first_tick(cell * (index + 1), step)
    tick = start + np.arange((end - start).max())
    early = window * ramp_opening(index, _EARLY_BITS[choices][..., None])
    late = window * ramp_opening(index, _LATE_BITS[choices][..., None])
    return play(models, np.where(tick < end, is_kick(tick, step, early, late), NOTHING))


def train_propagators(models: Sequence[Model], drafts: Sequence[Draft]) -> list[np.ndarray]:
    """M by model and draft: half of the train, any middle tick, and that half backwards."""
    cell, window, periods, step = np.array(drafts).T[..., None]
    ticks, reach = count_ticks(periods, step), FULLY_OPEN * window
    start, middle = first_tick(cell * RAMP_CELLS, step), ticks // 2
    tick = start + np.arange(max((middle - start).max(), 1))
    halves = play(models, np.where(tick < middle, is_kick(tick, step, reach, reach), NOTHING))
    centre = np.where(ticks % 2, is_kick(middle, step, reach, reach), NOTHING)[:, 0]
    return [half.swapaxes(1, 2) @ model.symbols[centre] @ half for model, half in zip(models, halves)]


def ramp_propagators(cells: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """R by draft and ramp, for ``choices`` by draft, ramp and cell."""
    draft = np.arange(len(cells))[:, None]
    ramps = cells[draft, 0, choices[..., 0]]
    for index in range(1, RAMP_CELLS):
        ramps = cells[draft, index, choices[..., index]] @ ramps
    return ramps


def gate_columns(model: Model, ramps: np.ndarray, trains: np.ndarray) -> np.ndarray:
    """What U makes of the states on the qubit levels, by draft and ramp."""
    return ramps.swapaxes(-1, -2) @ (trains[:, None] @ ramps[..., : 2 ** len(model.labels)])


def residuals(pair: DrivenPair, gates: Sequence[np.ndarray]) -> np.ndarray:
    """The residual by draft and ramp, from the gate's columns in each of the pair's models."""
    parts = [_own_residuals(gates[0])]
    for spectator, model, together in zip(pair.spectators, pair.models[2:], gates[2:]):
        levels = model.labels[2]
        in_zero, in_one = together[..., levels == 0, 0::2], together[..., levels == 1, 1::2]
        # A complex amplitude is two real entries.
        parts += [_level_changes(together, levels).view(np.float32), _zz(in_zero, in_one)]
        if spectator.strengths[0]:
            parts += [_added_leakage(gates[1], stays).view(np.float32) for stays in (in_zero, in_one)]
    return np.concatenate(parts, axis=-1)


def _own_residuals(gates: np.ndarray) -> np.ndarray:
    """The first 16 entries are Re S / √20, and the rest are leakage."""
    blocks, shape = gates[..., :4, :], gates.shape[:2]
    # All of a draft's ramps must take the same branch of the root, or their residuals differ in sign.
    determinants = np.linalg.det(blocks)
    roots = np.sqrt(determinants[:, :1]) * np.sqrt(determinants / determinants[:, :1])
    magic = (blocks.reshape(-1, 16) @ _TO_MAGIC).reshape(blocks.shape)
    squares = (magic.swapaxes(-1, -2) @ magic).reshape(*shape, 16) / roots[..., None]
    leaked = gates[..., 4:, :].reshape(*shape, -1)
    return np.concatenate([squares.real / 20**0.5, leaked.real / 2, leaked.imag / 2], axis=-1)


def _level_changes(gates: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """``levels`` is the spectator's in each state. It alternates in the first eight."""
    rows, columns = np.nonzero(levels[:, None] != levels[:8])
    # As in coupling.gate_error, what leaves the qubit levels counts 5/4 as much as what stays.
    weights = np.where(rows < 8, 1 / 10, 1 / 8).astype(np.float32)
    return np.multiply(gates[..., rows, columns], np.sqrt(weights), order="C")


def _added_leakage(alone: np.ndarray, beside: np.ndarray) -> np.ndarray:
    added = _common_phase(alone, beside) * beside[..., 4:, :] - alone[..., 4:, :]
    return np.ascontiguousarray(added.reshape(*alone.shape[:2], -1) / 8**0.5)


def _zz(in_zero: np.ndarray, in_one: np.ndarray) -> np.ndarray:
    relative = (
        in_zero[..., :4, :].conj().swapaxes(-1, -2) @ in_one[..., :4, :] * _common_phase(in_zero, in_one)
    )
    twice = (relative - relative.conj().swapaxes(-1, -2)).reshape(*relative.shape[:2], 16) / 2
    # The real part is antisymmetric and the imaginary part symmetric, so their sum keeps the length.
    return (twice.real + twice.imag) * (tuning.ZZ_WEIGHT / 20) ** 0.5


def _common_phase(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The phase factor that brings the second gate nearest to the first."""
    overlap = np.sum(first[..., :4, :] * second[..., :4, :].conj(), axis=(-2, -1), keepdims=True)
    return np.exp(1j * np.angle(overlap))


def angle_misses(pair: DrivenPair, drafts: Sequence[Draft]) -> np.ndarray:
    """With the plain ramp, a measure of how far the first Weyl coordinate is from π/4: ``|Re Tr S|``."""
    (cells,) = cell_propagators([pair.alone], drafts, PLAIN_RAMP[:, None])
    (trains,) = train_propagators([pair.alone], drafts)
    ramps = ramp_propagators(cells, np.zeros((len(drafts), 1, RAMP_CELLS), int))
    squares = _own_residuals(gate_columns(pair.alone, ramps, trains))[:, 0, :16].reshape(-1, 4, 4)
    return np.abs(np.trace(squares, axis1=1, axis2=2))
