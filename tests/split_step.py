"""Up to six coupled transmons by a second route, which is quick enough for many random circuits.

Each tick is a few leapfrog steps between the bare energies and the coupling, which is diagonal in the
eigenbasis of the charges. For speed, the state is a matrix between two halves of the qubits.
"""

from functools import cached_property, reduce

import numpy as np
import oracles
from coupled_oracles import CLOCK


class SplitStep:
    """Qubits given as (frequency, anharmonicity, levels), the first the most significant."""

    def __init__(self, qubits, couplings, steps, kick_angle=0.03):
        self.spectra, self.couplings, self.steps = [oracles.transmon(*q) for q in qubits], couplings, steps
        self.shape, step = [len(energies) for energies, _ in self.spectra], 1 / (CLOCK * steps)
        self.levels = np.indices(self.shape).reshape(len(qubits), -1)
        values, axes = zip(*(np.linalg.eigh(charge) for _, charge in self.spectra))
        self.axes = self.halves(axes)
        self.free = self.halves(
            [(v.conj().T * np.exp(-2j * np.pi * e * step)) @ v for (e, _), v in zip(self.spectra, axes)]
        )
        charges = [own[level].reshape(len(self.free[0]), -1) for own, level in zip(values, self.levels)]
        coupling = sum(strength * charges[a] * charges[b] for (a, b), strength in couplings.items())
        self.half_step = np.exp(-1j * np.pi * coupling * step)
        self.kicks = [np.exp(-0.5j * kick_angle * charge) for charge in charges]

    @staticmethod
    def halves(factors):
        middle = len(factors) // 2
        return reduce(np.kron, factors[:middle]), reduce(np.kron, factors[middle:]).T

    @cached_property
    def dressed(self):
        """A column for each computational state. States with far more excitations play no part in them."""
        counts = self.levels.sum(axis=0)
        wanted = np.flatnonzero(self.levels.max(axis=0) < 2)
        columns = np.zeros((len(counts), len(wanted)), complex)
        for count in range(len(self.shape) + 1):
            near = np.flatnonzero(np.isin(counts - count, (-2, 0, 2)))
            levels = self.levels[:, near]
            hamiltonian = np.diag(sum(energies[own] for (energies, _), own in zip(self.spectra, levels)))
            for pair, strength in self.couplings.items():
                others = np.ravel_multi_index(
                    levels * ~np.isin(range(len(levels)), pair)[:, None], self.shape
                )
                first, second = (self.spectra[q][1][np.ix_(levels[q], levels[q])] for q in pair)
                hamiltonian += strength * (first * second).real * np.equal.outer(others, others)
            vectors = np.linalg.eigh(hamiltonian)[1]
            for column in np.flatnonzero(counts[wanted] == count):
                row = vectors[near.searchsorted(wanted[column])]
                best = np.abs(row).argmax()
                columns[near, column] = vectors[:, best] * np.sign(row[best])
        return columns

    @property
    def label_weight(self):
        """The least that any computational state has of its own bare state."""
        return (np.abs(self.dressed[self.levels.max(axis=0) < 2].diagonal()) ** 2).min()

    def play(self, bitstreams, start=None):
        """The amplitudes of the dressed qubit states, with an axis for each qubit. So has ``start``."""
        initial = self.dressed[:, 0] if start is None else self.dressed @ start.ravel()
        (first, second), (left, right), whole = self.axes, self.free, self.half_step**2
        state = first.conj().T @ initial.reshape(whole.shape) @ second.conj().T * self.half_step
        ticks = max(map(len, bitstreams))
        for bits in zip(*(stream.ljust(ticks, "0") for stream in bitstreams)):
            for bit, kick in zip(bits, self.kicks):
                if bit == "1":
                    state *= kick
            for _ in range(self.steps):
                state = left.dot(state).dot(right)
                state *= whole
        bare = first @ (state / self.half_step) @ second
        return (self.dressed.conj().T @ bare.ravel()).reshape((2,) * len(self.shape))
