"""The public face of a cluster of coupled transmons, which checks its arguments."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.parts import ChipQubit, Coupler, check_couplers, couplers_of
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.physics.coupled import TwoQubitError
from qiskit_sfq.physics.coupled_basis import MAX_STATES, DressedBasis, check_pair, dressed_basis, mixed_states
from qiskit_sfq.physics.kicks import check_kick_width
from qiskit_sfq.physics.transmon import Transmon, check_transmon
from qiskit_sfq.physics.weyl import (
    OTHER_ORDER,
    nearest_cz,
    two_qubit_error,
    two_qubit_leakage,
    weyl_coordinates,
)


class CoupledTransmons:
    """A few transmons with all their levels, coupled by H = Σ H_i + Σ J_ij n_i n_j.

    Every matrix is in the lab frame and in the dressed basis, which is the eigenbasis of H. The first
    qubit is the most significant, as in ``np.kron(first, second)``. That is the reverse of Qiskit's
    order. T1 and T2 play no part here.

    Args:
        transmons: The bare qubits. Their numbers of levels may multiply to at most 4,096.
        couplings: J in Hz for each coupled pair, such as ``{(0, 1): 2e6}``.
    """

    def __init__(self, transmons: Sequence[Transmon], couplings: Mapping[tuple[int, int], float]) -> None:
        if not checks.is_list(transmons) or not len(transmons):
            raise TypeError(f"transmons must be a list with a Transmon for each qubit, got {transmons!r}")
        self.transmons = tuple(check_transmon(transmon, "each of transmons") for transmon in transmons)
        self.shape = tuple(transmon.levels for transmon in self.transmons)
        if math.prod(self.shape) > MAX_STATES:
            raise ValueError(
                f"the levels of these {len(self.shape)} transmons multiply to more than the limit of "
                f"{MAX_STATES:,} states; use fewer qubits or fewer levels"
            )
        couplers = check_couplers(couplers_of(couplings), len(self.shape))
        self.couplings = {coupler.qubits: coupler.strength or 0.0 for coupler in couplers}
        for (first, second), strength in self.couplings.items():
            check_pair(self.transmons[first], self.transmons[second], strength, (first, second))

    def __repr__(self) -> str:
        return f"CoupledTransmons({list(self.transmons)}, {self.couplings})"

    @cached_property
    def _basis(self) -> DressedBasis:
        basis = dressed_basis(self.transmons, self.couplings)
        if mixed := mixed_states(self.transmons, [(basis.labels, basis.states)]):
            raise ValueError(f"the coupling of these transmons {mixed}. Move a frequency")
        return basis

    @property
    def energies(self) -> np.ndarray:
        """The dressed levels in Hz above the ground state. ``energies[1, 0]`` is that of ``|10>``."""
        return self._basis.energies

    @property
    def states(self) -> np.ndarray:
        """The dressed states, as real columns in the bare basis."""
        return self._basis.states

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Each qubit's 0-1 frequency in Hz, with all the others in their ground states."""
        return tuple(self._energy(qubit) for qubit in range(len(self.shape)))

    def zz(self, first: int = 0, second: int = 1) -> float:
        """E11 − E10 − E01 + E00 in Hz: how far exciting one qubit moves the other's frequency."""
        (coupler,) = check_couplers([Coupler((first, second))], len(self.shape))
        first, second = coupler.qubits
        return self._energy(first, second) - self._energy(first) - self._energy(second)

    def _energy(self, *excited: int) -> float:
        return float(self.energies[tuple(int(qubit in excited) for qubit in range(len(self.shape)))])

    def propagator(
        self,
        bitstreams: Sequence[str],
        *,
        clock_frequency: float = 40e9,
        kick_angle: float | Sequence[float] = 0.03,
        kick_width: float | Sequence[float] = 0.0,
        qubit_block: bool = False,
    ) -> np.ndarray:
        """The unitary of one bitstream for each qubit, all played from tick 0.

        Args:
            bitstreams: Zeros and ones. Shorter ones are padded with zeros, so ``""`` is an idle qubit.
            clock_frequency: Ticks per second.
            kick_angle: The rotation of a bare qubit by one kick, in rad: one for all, or one for each.
            kick_width: The full width at half maximum of Gaussian kicks, in s, likewise.
            qubit_block: Give only the rows and columns in which every qubit is 0 or 1. That is quicker.
        """
        streams = self._checked_bitstreams(bitstreams)
        clock = checks.frequency("clock_frequency", clock_frequency)
        angles, widths = self._for_each("kick_angle", kick_angle), self._for_each("kick_width", kick_width)
        qubits = [
            ChipQubit(transmon, kick_angle=angle, kick_width=check_kick_width(width, clock))
            for transmon, angle, width in zip(self.transmons, angles, widths)
        ]
        cluster = Cluster(qubits, self.couplings, clock, self._basis)
        kept = self._basis.indices(2) if qubit_block else np.arange(self.energies.size)
        start = np.zeros((self.energies.size, len(kept)), complex)
        start[kept, np.arange(len(kept))] = 1
        with one_thread:
            return cluster.play(streams, start)[kept]

    def error(
        self,
        bitstreams: Sequence[str],
        target: Any = None,
        *,
        clock_frequency: float = 40e9,
        kick_angle: float | Sequence[float] = 0.03,
        kick_width: float | Sequence[float] = 0.0,
    ) -> TwoQubitError:
        """The error of two bitstreams on a pair. The other arguments are those of :meth:`propagator`.

        Args:
            bitstreams: One for each of the two qubits.
            target: A 4 by 4 unitary in this class's qubit order, or a Qiskit gate, whose first qubit is
                taken as the first here. None is CZ between the best single-qubit unitaries.
        """
        if len(self.shape) != 2:
            raise ValueError(f"error needs a pair of transmons, and these are {len(self.shape)}")
        wanted = None if target is None else _checked_target(target)
        block = self.propagator(
            bitstreams,
            clock_frequency=clock_frequency,
            kick_angle=kick_angle,
            kick_width=kick_width,
            qubit_block=True,
        )
        if wanted is None:
            wanted = nearest_cz(block).unitary
        return TwoQubitError(
            two_qubit_error(block, wanted), two_qubit_leakage(block), wanted, weyl_coordinates(block)
        )

    def _checked_bitstreams(self, bitstreams: Sequence[str]) -> list[str]:
        if not checks.is_list(bitstreams) or len(bitstreams) != len(self.shape):
            raise ValueError(
                f"bitstreams must be a list of {len(self.shape)}, one for each qubit; give '' for an idle one"
            )
        return [checks.bits(f"bitstream {qubit}", stream) for qubit, stream in enumerate(bitstreams)]

    def _for_each(self, name: str, value: Any) -> list[float]:
        values = list(value) if checks.is_list(value) else [value] * len(self.shape)
        if len(values) != len(self.shape):
            raise ValueError(f"{name} must be one number or {len(self.shape)} of them, got {len(values)}")
        return values


def _checked_target(target: Any) -> np.ndarray:
    if hasattr(target, "to_matrix"):
        matrix = np.asarray(target.to_matrix())
        if matrix.shape == (4, 4):
            matrix = matrix[OTHER_ORDER]
    else:
        matrix = np.array(target, dtype=complex)
    if matrix.shape != (4, 4):
        raise ValueError(f"target must be a 4 by 4 unitary, got shape {matrix.shape}")
    if not np.allclose(matrix.conj().T @ matrix, np.eye(4), atol=1e-8, rtol=0):
        raise ValueError("target must be a 4 by 4 unitary, and this matrix is not unitary")
    return matrix
