"""Superoperators for decay, jitter and quasiparticle poisoning. They act on ρ flattened row by row."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.driver import HARMLESS, KickHarm
from qiskit_sfq.physics.kicks import kick
from qiskit_sfq.physics.transmon import Transmon, decay_rates


def superoperator(operator: np.ndarray) -> np.ndarray:
    """ρ → A ρ A†."""
    size = len(operator) ** 2
    return (operator[:, None, :, None] * operator.conj()[None, :, None, :]).reshape(size, size)


def truncate(channel: np.ndarray, levels: int) -> np.ndarray:
    """The part of a channel that starts and ends in the lowest ``levels`` levels."""
    full, kept = math.isqrt(len(channel)), slice(levels)
    return channel.reshape((full,) * 4)[kept, kept, kept, kept].reshape(levels**2, levels**2)


def to_real(channel: np.ndarray) -> np.ndarray:
    """The same channel as a real matrix, whose products take a quarter of the arithmetic.

    A Hermitian ρ is known from r = Re ρ + Im ρ, as ρ = ((1 + i) r + (1 − i) rᵀ) / 2. The result acts on r.
    """
    return channel.real + channel.imag[:, _transposed(len(channel))]


def from_real(channel: np.ndarray) -> np.ndarray:
    """The inverse of :func:`to_real`."""
    swap = _transposed(len(channel))
    swapped_rows = channel[swap]
    return (channel + swapped_rows[:, swap] + 1j * (channel[:, swap] - swapped_rows)) / 2


@lru_cache
def _transposed(size: int) -> np.ndarray:
    """The order of a flattened matrix's elements that transposes it."""
    return np.arange(size).reshape(math.isqrt(size), -1).T.ravel()


@one_thread
def kraus_operators(channel: np.ndarray) -> np.ndarray:
    """Kraus operators of a channel, the weightiest first."""
    levels = math.isqrt(len(channel))
    choi = channel.reshape((levels,) * 4).transpose(0, 2, 1, 3).reshape(channel.shape)
    weights, vectors = np.linalg.eigh(choi)
    kept = np.flatnonzero(weights > 1e-13)[::-1]
    return (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, levels, levels)


def dissipator(transmon: Transmon) -> np.ndarray:
    """The Lindblad terms of T1 and T2."""
    relaxation, decoherence = decay_rates(transmon)
    return _lindblad_terms(transmon, relaxation, 2 * decoherence - relaxation)


def _lindblad_terms(transmon: Transmon, relaxation: float, dephasing: float) -> np.ndarray:
    """Relaxation by the upper triangle of n and dephasing by the level number, at these rates."""
    identity = np.eye(transmon.levels)
    total = np.zeros((transmon.levels**2,) * 2, complex)
    for rate, jump in (
        (relaxation, np.triu(transmon.charge)),
        (dephasing, np.diag(np.arange(transmon.levels))),
    ):
        loss = jump.conj().T @ jump
        total += rate * (superoperator(jump) - (np.kron(loss, identity) + np.kron(identity, loss.T)) / 2)
    return total


def _transition_rates(transmon: Transmon) -> np.ndarray:
    return 2 * np.pi * np.subtract.outer(transmon.energies, transmon.energies).ravel()


@one_thread
def idle_channel(transmon: Transmon, time: float) -> np.ndarray:
    """The master equation over ``time`` seconds, in the lab frame."""
    from scipy.linalg import expm

    return expm((dissipator(transmon) - 1j * np.diag(_transition_rates(transmon))) * time)


def idle_error(transmon: Transmon, time: float, detuning: float = 0.0) -> float:
    """The average error of waiting, in a frame ``detuning`` Hz from the qubit."""
    relaxation, decoherence = decay_rates(transmon)
    coherence = math.exp(-decoherence * time) * math.cos(2 * math.pi * detuning * time)
    return (3 - math.exp(-relaxation * time) - 2 * coherence) / 6


def decay_error_rate(transmon: Transmon) -> float:
    """The average gate error that decay adds for each second of a short gate."""
    relaxation, decoherence = decay_rates(transmon)
    return (relaxation + 2 * decoherence) / 6


def harm_channel(transmon: Transmon, harm: KickHarm) -> np.ndarray:
    """A burst of T1 and T2 decay that takes no time.

    Level 1 keeps 1 − loss of its population, and the 0–1 coherence keeps √(1 − loss) (1 − dephasing).
    """
    from scipy.linalg import expm

    return expm(_lindblad_terms(transmon, -math.log1p(-harm.loss), -2 * math.log1p(-harm.dephasing)))


def mean_kick(
    transmon: Transmon, kick_angle: float, kick_width: float, jitter: float, harm: KickHarm = HARMLESS
) -> np.ndarray:
    """One kick, averaged over Gaussian jitter of its time, and then its quasiparticle poisoning."""
    rates = _transition_rates(transmon)
    # Moving a kick by δ multiplies each element by a phase linear in δ, whose mean is a Gaussian.
    blur = np.exp(-0.5 * (jitter * np.subtract.outer(rates, rates)) ** 2)
    mean = superoperator(kick(transmon, kick_angle, kick_width)) * blur
    return harm_channel(transmon, harm) @ mean if any(harm) else mean
