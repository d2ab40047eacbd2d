"""Coupled transmons by a second route: dense matrices in the bare basis, one tick at a time."""

from functools import lru_cache, reduce

import numpy as np
import oracles
from scipy.linalg import expm

CLOCK = 40e9
# Frequency, anharmonicity and levels of the control and the target, and their J.
CONTROL, TARGET, STRENGTH = (4.85e9, -310e6, 7), (4.77e9, -310e6, 7), 2e6


def cross_resonance_bits():
    """A gate for that pair: two kicks in each period of the target, between a short ramp and its mirror."""
    period = CLOCK / 4_769_975_501.5
    starts = [round(k * period) for k in (0, 1, 2, 5)] + [58 + int(np.ceil(k * period)) for k in range(515)]
    half = np.zeros(4374, int)
    half[starts] = half[np.add(starts, 1)] = 1
    return "".join(map(str, [*half, *half[::-1]]))


def random_bits(rng, ticks, density=0.2):
    return "".join(map(str, (rng.random(ticks) < density).astype(int)))


class Plain:
    """Qubits given as (frequency, anharmonicity, levels), the first the most significant."""

    def __init__(self, qubits, couplings, kick_angle=0.03):
        spectra = [oracles.transmon(*qubit) for qubit in qubits]
        self.shape = [len(energies) for energies, _ in spectra]
        self.charges = [self.widen(n, k) for k, (_, n) in enumerate(spectra)]
        self.hamiltonian = sum(self.widen(np.diag(energies), k) for k, (energies, _) in enumerate(spectra))
        for (i, j), strength in couplings.items():
            self.hamiltonian = self.hamiltonian + strength * self.charges[i] @ self.charges[j]
        values, vectors = np.linalg.eigh(self.hamiltonian)
        self.hamiltonian = self.hamiltonian - values[0] * np.eye(len(values))
        self.tick = (vectors * np.exp(-2j * np.pi * (values - values[0]) / CLOCK)) @ vectors.conj().T
        likeliest = np.abs(vectors).argmax(axis=1)
        self.energies = (values[likeliest] - values[0]).reshape(self.shape)
        self.dressed = vectors[:, likeliest] * np.exp(-1j * np.angle(vectors[:, likeliest].diagonal()))
        angles = np.broadcast_to(kick_angle, len(qubits))
        self.kicks = [self.widen(expm(-0.5j * angles[k] * n), k) for k, (_, n) in enumerate(spectra)]

    def widen(self, matrix, qubit):
        return reduce(np.kron, [matrix if k == qubit else np.eye(n) for k, n in enumerate(self.shape)])

    def play(self, bitstreams, states=None):
        """Dressed states after the bitstreams. The default start is the ground state."""
        states = self.dressed[:, 0] if states is None else self.dressed @ states
        for tick in range(max(map(len, bitstreams))):
            for bits, kick in zip(bitstreams, self.kicks):
                if bits[tick : tick + 1] == "1":
                    states = kick @ states
            states = self.tick @ states
        return self.dressed.conj().T @ states


@lru_cache
def plain_pair():
    return Plain([CONTROL, TARGET], {(0, 1): STRENGTH})


def master_equation(plain, bitstreams, rho, lifetimes, jitter=0.0, harm=(0.0, 0.0)):
    """A dressed density matrix after the bitstreams, with decay after every tick and a blur on every kick.

    ``lifetimes`` has (T1, T2) for each qubit. Decay acts on the bare qubits, to first order in a tick.
    ``harm`` is the loss and the dephasing of each kick, likewise.
    """
    jumps, of_kicks = [], []
    for qubit, (t1, t2) in enumerate(lifetimes):
        number = plain.widen(np.diag(np.arange(plain.shape[qubit])), qubit)
        jumps += [
            np.triu(plain.charges[qubit]) / np.sqrt(t1 * CLOCK),
            number * np.sqrt((2 / t2 - 1 / t1) / CLOCK),
        ]
        of_kicks.append([np.triu(plain.charges[qubit]) * np.sqrt(harm[0]), number * np.sqrt(2 * harm[1])])
    loss = sum(jump.conj().T @ jump for jump in jumps) / 2
    # Three-point Gauss-Hermite quadrature over the time of a kick.
    shifts = [expm(-2j * np.pi * plain.hamiltonian * jitter * x) for x in (-(3**0.5), 0, 3**0.5)]
    moved = [[shift.conj().T @ kick @ shift for shift in shifts] for kick in plain.kicks]
    rho = plain.dressed @ rho @ plain.dressed.conj().T
    for tick in range(max(map(len, bitstreams))):
        for bits, kicks, own in zip(bitstreams, moved, of_kicks):
            if bits[tick : tick + 1] == "1":
                rho = sum(
                    weight * kick @ rho @ kick.conj().T for weight, kick in zip((1 / 6, 2 / 3, 1 / 6), kicks)
                )
                for jump in own if any(harm) else ():
                    both = jump.conj().T @ jump
                    rho = rho + jump @ rho @ jump.conj().T - (both @ rho + rho @ both) / 2
        rho = plain.tick @ rho @ plain.tick.conj().T
        rho = rho + sum(jump @ rho @ jump.conj().T for jump in jumps) - loss @ rho - rho @ loss
    return plain.dressed.conj().T @ rho @ plain.dressed


def train(frequency, kicks, wait=0):
    """One kick in each period of a frequency."""
    bits = np.zeros(wait + int(kicks * CLOCK / frequency), int)
    bits[wait + np.round(np.arange(kicks) * CLOCK / frequency).astype(int)] = 1
    return "".join(map(str, bits))
