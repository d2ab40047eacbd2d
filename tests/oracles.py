"""Second routes to the physics, written plainly and sharing no code with the package."""

from functools import lru_cache

import numpy as np
import qiskit
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary
from scipy.linalg import expm
from scipy.optimize import fsolve

QISKIT_1 = qiskit.__version__.startswith("1.")
STAR = ("11000000 01000000 00000000 10000000 00000000", 98)


@lru_cache
def transmon(frequency=5e9, anharmonicity=-250e6, levels=7):
    """Energies in Hz and n / |n01|, from the whole charge basis."""
    charges = np.arange(-60, 61)

    def diagonalise(josephson, charging):
        hopping = np.eye(len(charges), k=1)
        return np.linalg.eigh(4 * charging * np.diag(charges**2) - josephson / 2 * (hopping + hopping.T))

    def miss(x):
        e = diagonalise(*x)[0]
        return e[1] - e[0] - frequency / 1e9, e[2] - 2 * e[1] + e[0] - anharmonicity / 1e9

    energies, states = diagonalise(*fsolve(miss, [15.0, 0.22], xtol=1e-12))
    states = states[:, :levels].astype(complex)
    for k in range(1, levels):
        element = states[:, k].conj() @ (charges * states[:, k - 1])
        states[:, k] *= -1j * element / abs(element)
    n = states.conj().T @ (charges[:, None] * states)
    return (energies[:levels] - energies[0]) * 1e9, n / abs(n[0, 1])


def tick_by_tick(bitstream, clock=40e9, kick_angle=0.03, **device):
    energies, n = transmon(**device)
    kick, wait = expm(-0.5j * kick_angle * n), np.diag(np.exp(-2j * np.pi * energies / clock))
    total = np.eye(len(energies))
    for bit in bitstream:
        total = wait @ (kick @ total if bit == "1" else total)
    return total


def ry(angle):
    return expm(-0.5j * angle * np.array([[0, -1j], [1j, 0]]))


def error(unitary, target):
    block = unitary[:2, :2]
    return 1 - (abs(np.trace(target.conj().T @ block)) ** 2 + np.trace(block.conj().T @ block).real) / 6


def haar_blocks(count, seed=0):
    circuit = QuantumCircuit(1, 1)
    for index in range(count):
        circuit.unitary(random_unitary(2, seed=seed + index), [0])
        circuit.barrier()
    circuit.measure(0, 0)
    return circuit


def assert_same_counts(ours, theirs, slack=0.0):
    """Each outcome's share agrees within five standard deviations. ``theirs`` may be probabilities."""
    shots, other = sum(ours.values()), sum(theirs.values())
    inverse = 1 / shots + (1 / other if other > 2 else 0)
    for key in {*ours, *theirs}:
        p, q = ours.get(key, 0) / shots, theirs.get(key, 0) / other
        assert abs(p - q) <= 5 * np.sqrt(max(p, q) * (1 - min(p, q)) * inverse) + slack, (key, p, q)


def sfq_gates(circuit):
    return [instruction.operation for instruction in circuit.data if instruction.name == "sfq"]


def assert_playable(circuit, clock_multiple=8):
    for instruction in circuit.data:
        if instruction.name == "rz":
            steps = instruction.params[0] * clock_multiple / (2 * np.pi)
            assert abs(steps - round(steps)) < 1e-10
        elif hasattr(instruction.operation, "blocks"):
            for block in instruction.operation.blocks:
                assert_playable(block, clock_multiple)
        else:
            allowed = "sfq cz measure reset delay barrier store break_loop continue_loop"
            assert instruction.name in allowed.split()
