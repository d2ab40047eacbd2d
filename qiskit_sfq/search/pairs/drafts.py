"""Drafts, which are cross-resonance schedules with their ramp bits still open, played many at a time.

With R the ramp's propagator and M that of the train between the ramps, the gate is U = Rᵀ M R. Its error
is written as the squared length of a real vector, the *residual*, which is nearly linear in small changes:

- The amplitudes with which U leaves the qubit levels give the leakage.
- For the qubit block Q in the magic basis, S = QᵀQ / √det Q has the eigenvalues ±i exactly when Q is a CZ
  between single-qubit unitaries. Near there, the error from the Weyl coordinates is ‖Re S‖² / 20.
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
from qiskit_sfq.search.pairs.model import NOTHING, DrivenPair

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


def cell_propagators(pair: DrivenPair, drafts: Sequence[Draft], choices: np.ndarray) -> np.ndarray:
    """Matrices by draft, cell and choice, for ``choices`` with a row for each cell."""
    cell, window, _, step = np.array(drafts).T[..., None, None, None]
    index = np.arange(RAMP_CELLS)[:, None, None]
    start, end = first_tick(cell * index, step), first_tick(cell * (index + 1), step)
    tick = start + np.arange((end - start).max())
    early = window * ramp_opening(index, _EARLY_BITS[choices][..., None])
    late = window * ramp_opening(index, _LATE_BITS[choices][..., None])
    return pair.play(np.where(tick < end, is_kick(tick, step, early, late), NOTHING))


def train_propagators(pair: DrivenPair, drafts: Sequence[Draft]) -> np.ndarray:
    """M for each draft: half of its train, the middle tick if there is one, and that half backwards."""
    cell, window, periods, step = np.array(drafts).T[..., None]
    ticks, reach = count_ticks(periods, step), FULLY_OPEN * window
    start, middle = first_tick(cell * RAMP_CELLS, step), ticks // 2
    tick = start + np.arange(max((middle - start).max(), 1))
    half = pair.play(np.where(tick < middle, is_kick(tick, step, reach, reach), NOTHING))
    centre = np.where(ticks % 2, is_kick(middle, step, reach, reach), NOTHING)[:, 0]
    return half.swapaxes(1, 2) @ pair.symbols[centre] @ half


def ramp_propagators(cells: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """R by draft and ramp, for ``choices`` by draft, ramp and cell."""
    draft = np.arange(len(cells))[:, None]
    ramps = cells[draft, 0, choices[..., 0]]
    for index in range(1, RAMP_CELLS):
        ramps = cells[draft, index, choices[..., index]] @ ramps
    return ramps


def residuals(ramps: np.ndarray, trains: np.ndarray) -> np.ndarray:
    """The residual by draft and ramp. Its first 16 entries are Re S / √20, and the rest are leakage."""
    gates = ramps.swapaxes(-1, -2) @ (trains[:, None] @ ramps[..., :4])
    blocks, shape = gates[..., :4, :], gates.shape[:2]
    # All of a draft's ramps must take the same branch of the root, or their residuals differ in sign.
    determinants = np.linalg.det(blocks)
    roots = np.sqrt(determinants[:, :1]) * np.sqrt(determinants / determinants[:, :1])
    magic = (blocks.reshape(-1, 16) @ _TO_MAGIC).reshape(blocks.shape)
    squares = (magic.swapaxes(-1, -2) @ magic).reshape(*shape, 16) / roots[..., None]
    leaked = gates[..., 4:, :].reshape(*shape, -1)
    return np.concatenate([squares.real / 20**0.5, leaked.real / 2, leaked.imag / 2], axis=-1)


def angle_misses(pair: DrivenPair, drafts: Sequence[Draft]) -> np.ndarray:
    """With the plain ramp, a measure of how far the first Weyl coordinate is from π/4: ``|Re Tr S|``."""
    cells = cell_propagators(pair, drafts, PLAIN_RAMP[:, None])
    ramps = ramp_propagators(cells, np.zeros((len(drafts), 1, RAMP_CELLS), int))
    squares = residuals(ramps, train_propagators(pair, drafts))[:, 0, :16].reshape(-1, 4, 4)
    return np.abs(np.trace(squares, axis1=1, axis2=2))
