"""The reference cell with a tunable coupler, and its gate played by a second route."""

import numpy as np
from flux_oracle import COSINE, _fit, transmon

from qiskit_sfq import Chip, Coupler, Transmon, TunableCoupler

CLOCK = 40e9


def cell_chip(upper=5.27e9, lower=4.62e9, coupler=6.74e9, strengths=(122e6, 105e6), decay=None, **options):
    tunable = TunableCoupler(coupler, -370e6, strengths=strengths, **{"idle_flux": 0.0} | options)
    qubits = [Transmon(upper, -210e6, t1=decay), Transmon(lower, -240e6, t1=decay)]
    return Chip(qubits, couplers=[Coupler((0, 1), strength=8e6, tunable=tunable)], clock_frequency=CLOCK)


def split_step_block(cell, schedule, slices=8, levels=(5, 4, 12)):
    """The qubit block, in the basis at zero flux and with the flux following each rise in slices of a tick.

    H is that at a stair, plus the change of E_J times cos φ. The second part acts before and after the first.
    """
    tunable = cell.tunable
    parts = [cell.first.transmon, cell.second.transmon, tunable]
    spectra = [transmon(part.frequency, part.anharmonicity, n) for part, n in zip(parts, levels)]

    def on(operators):
        first, second, third = (operators.get(k, np.eye(n)) for k, n in enumerate(levels))
        return np.kron(np.kron(first, second), third)

    fixed = sum(on({k: np.diag(spectrum[0])}) for k, spectrum in enumerate(spectra))
    for (a, b), strength in zip([(0, 1), (0, 2), (1, 2)], (cell.strength, *tunable.strengths)):
        fixed = fixed + strength * on({a: spectra[a][2], b: spectra[b][2]})
    josephson = _fit(tunable.frequency, tunable.anharmonicity)[0] * 1e9
    cosines, turn = np.linalg.eigh(spectra[2][1].T @ COSINE @ spectra[2][1])
    # From here on the coupler's cos φ is diagonal.
    turn, cosines = on({2: turn}), np.tile(cosines, levels[0] * levels[1])
    fixed = turn.T @ fixed @ turn

    def added(level):
        return josephson * (1 - np.cos(np.pi * (tunable.idle_flux + schedule.flux_step * level))) * cosines

    margin, width = 1 + round(tunable.rise_time * CLOCK), round(tunable.rise_time * CLOCK * slices)
    stairs = np.repeat(np.pad(schedule.levels, margin), slices)
    smooth = np.convolve(stairs, np.r_[0.5, np.ones(width - 1), 0.5] / width, "same") if width else stairs
    solved = [np.linalg.eigh(fixed + np.diag(added(level))) for level in range(schedule.steps + 1)]
    angle = -2j * np.pi / (CLOCK * slices)
    slice_at = [(vectors * np.exp(angle * values)) @ vectors.T for values, vectors in solved]
    values, vectors = solved[0]
    bare = np.ravel_multi_index(([0, 0, 1, 1], [0, 1, 0, 1], [0] * 4), levels)
    kept = np.abs(turn @ vectors)[bare].argmax(axis=1)
    state = vectors[:, kept].astype(complex)
    for stair, level in zip(stairs, smooth):
        half = np.exp(angle * (added(level) - added(stair)) / 2)[:, None]
        state = half * (slice_at[stair] @ (half * state))
    # Take away the waits on both sides, and the ground state's energy.
    wait = np.exp(-angle * slices * margin * values[kept])
    block = wait[:, None] * (vectors[:, kept].T @ state) * wait
    return block * np.exp(-angle * slices * schedule.ticks * values[0])


def error_from(block, target):
    return 1 - (abs(np.vdot(target, block)) ** 2 + np.vdot(block, block).real) / 20
