"""Qubits and tunable couplers by a second route: charge-basis transmons in one Hamiltonian, tick by tick."""

from functools import cache, lru_cache

import numpy as np
from scipy.linalg import expm
from scipy.optimize import fsolve

CLOCK = 40e9
CHARGES = np.arange(-30, 31)
COSINE = (np.eye(len(CHARGES), k=1) + np.eye(len(CHARGES), k=-1)) / 2


def _solve(josephson, charging):
    return np.linalg.eigh(np.diag(4 * charging * CHARGES**2) - josephson * COSINE)


@cache
def _fit(frequency, anharmonicity):
    def miss(x):
        e = _solve(*x)[0]
        return e[1] - e[0] - frequency / 1e9, e[2] - 2 * e[1] + e[0] - anharmonicity / 1e9

    return fsolve(miss, [18.0, 0.25], xtol=1e-12)


@cache
def transmon(frequency, anharmonicity, levels, flux=0.0):
    """Energies in Hz, states in the charge basis, and n over its n01 at zero flux."""
    josephson, charging = _fit(frequency, anharmonicity)
    energies, states = _solve(josephson * abs(np.cos(np.pi * flux)), charging)
    states, unbiased = states[:, :levels], _solve(josephson, charging)[1]
    for k in range(1, levels):
        states[:, k] *= np.sign(states[:, k] @ (CHARGES * states[:, k - 1]))
    scale = abs(unbiased[:, 0] @ (CHARGES * unbiased[:, 1]))
    return (energies[:levels] - energies[0]) * 1e9, states, states.T @ (CHARGES[:, None] * states) / scale


class Whole:
    """Transmons as (frequency, anharmonicity, levels), with the qubits first and then a coupler for each
    of the ``idle`` fluxes. States with more than ``most`` excitations are left out."""

    def __init__(self, transmons, couplings, idle, most=7, angles=None):
        self.transmons, self.couplings, self.count = transmons, couplings, len(transmons) - len(idle)
        self.idle = (0.0,) * self.count + tuple(idle)
        labels = np.indices([levels for *_, levels in transmons]).reshape(len(transmons), -1)
        self.labels = labels[:, labels.sum(axis=0) <= most]
        self.halves = [np.flatnonzero(self.labels.sum(axis=0) % 2 == parity) for parity in (0, 1)]
        self._eigen, self._entries = lru_cache(maxsize=128)(self._eigen), cache(self._entries)
        self.kicks = [
            expm(-0.5j * angle * self.on({q: transmon(*transmons[q])[2]}))
            for q, angle in enumerate(angles or [0.03] * self.count)
        ]
        self.energies, self.dressed = np.zeros(self.labels.shape[1]), np.zeros((self.labels.shape[1],) * 2)
        for half, (values, vectors) in zip(self.halves, self._eigen(self.idle)):
            likeliest = np.abs(vectors).argmax(axis=1)
            self.energies[half] = values[likeliest]
            self.dressed[np.ix_(half, half)] = vectors[:, likeliest] * np.sign(
                vectors[:, likeliest].diagonal()
            )
        qubits = np.indices((2,) * self.count).reshape(self.count, -1)[::-1]
        wanted = np.vstack([qubits, np.zeros((len(idle), qubits.shape[1]), int)])
        self.kept = [np.flatnonzero((label == self.labels.T).all(axis=1))[0] for label in wanted.T]
        # With n real a kick is about X. These phases make it one about Y.
        self.basis = self.dressed[:, self.kept] * (-1j) ** qubits.sum(axis=0)
        """The dressed qubit states, in Qiskit's order."""

    def _entries(self, places):
        rest = np.delete(self.labels, places, axis=0)
        return np.nonzero((rest[:, :, None] == rest[:, None]).all(axis=0))

    def on(self, operators):
        """A product of operators, each on one transmon."""
        rows, columns = self._entries(tuple(operators))
        matrix = np.zeros((self.labels.shape[1],) * 2)
        factors = [one[self.labels[k, rows], self.labels[k, columns]] for k, one in operators.items()]
        matrix[rows, columns] = np.prod(factors, axis=0)
        return matrix

    def _eigen(self, fluxes):
        parts = [transmon(*own, flux) for own, flux in zip(self.transmons, fluxes)]
        matrix = np.diag(sum(part[0][levels] for part, levels in zip(parts, self.labels)))
        for (a, b), strength in self.couplings.items():
            matrix += self.on({a: strength * parts[a][2], b: parts[b][2]})
        return [np.linalg.eigh(matrix[np.ix_(half, half)]) for half in self.halves]

    def moved(self, state, before, after):
        for k, own in enumerate(self.transmons):
            if before[k] != after[k]:
                state = _times(
                    self.on({k: transmon(*own, after[k])[1].T @ transmon(*own, before[k])[1]}), state
                )
        return state

    def tick(self, state, fluxes):
        """One tick without a kick. It overwrites the columns."""
        for half, (values, vectors) in zip(self.halves, self._eigen(fluxes)):
            phases = np.exp(-2j * np.pi * (values - self.energies[0]) / CLOCK)
            state[half] = _times(vectors, phases[:, None] * _times(vectors.T, state[half]))
        return state

    def play(self, bitstreams, fluxes, states):
        """Columns of amplitudes on the qubit levels, after the ticks, in the lab frame."""
        return self.basis.conj().T @ self.evolve(bitstreams, fluxes, self.basis @ states)

    def evolve(self, bitstreams, fluxes, states):
        """The same for columns in the bare basis."""
        state, now = np.array(states, complex), self.idle
        for tick in range(len(fluxes[0])):
            for bits, kick in zip(bitstreams, self.kicks):
                if bits[tick] == "1":
                    state = kick @ state
            then = self.idle[: self.count] + tuple(
                i + f[tick] for i, f in zip(self.idle[self.count :], fluxes)
            )
            state, now = self.tick(self.moved(state, now, then), then), then
        return self.moved(state, now, self.idle)


def _times(real, columns):
    return (real @ np.ascontiguousarray(columns).view(float)).view(complex)
