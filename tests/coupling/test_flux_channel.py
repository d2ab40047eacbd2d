import numpy as np
import pytest
from flux_oracle import CLOCK, Whole, transmon

from qiskit_sfq import Chip, Coupler, Transmon, TunableCoupler
from qiskit_sfq.coupling.drive import Staircase
from qiskit_sfq.coupling.pair_model import pair_model
from qiskit_sfq.simulation.channels import lent_decay

PARTS = [(5.27e9, -210e6), (4.62e9, -240e6), (6.74e9, -370e6)]
COUPLINGS = {(0, 1): 8e6, (0, 2): 122e6, (1, 2): 105e6}
HOLDS = [1] * 18 + [17, 1, 3, 16, 10, 1, 5, 1, 5, 2, 3, 14, 3, 5, 69, 4, 13, 2, 1, 41, 51, 1, 5, 29]
HOLDS += [5, 1, 25, 10, 1, 5, 1, 2, 3, 9, 3, 5, 19, 25, 28, 14, 57, 26, 42, 43, 121]
RAMP = np.repeat(np.arange(1, 64), HOLDS)
LEVELS, STEP = np.r_[RAMP, RAMP[::-1]], 0.0047


def cell(lifetimes):
    qubits = [Transmon(*part, t1=t1, t2=t2) for part, (t1, t2) in zip(PARTS[:2], lifetimes)]
    t1, t2 = lifetimes[2]
    tunable = TunableCoupler(*PARTS[2], strengths=(122e6, 105e6), idle_flux=0.0, t1=t1, t2=t2)
    return Chip(qubits, clock_frequency=CLOCK, couplers=[Coupler((0, 1), strength=8e6, tunable=tunable)])


def model(lifetimes):
    return pair_model(cell(lifetimes), (0, 1), Staircase(tuple(LEVELS.tolist()), STEP))


def three_levels(most):
    """The oracle, and its states with three levels of each qubit and the coupler in 0."""
    oracle = Whole([(*part, 7) for part in PARTS], COUPLINGS, [0.0], most)
    kept = np.flatnonzero((oracle.labels[2] == 0) & (oracle.labels[:2].max(axis=0) < 3))
    return oracle, oracle.dressed[:, kept] * (-1j) ** oracle.labels[:, kept].sum(axis=0)


def test_a_leaked_qubit_plays_the_gate_too():
    oracle, basis = three_levels(10)
    true = basis.conj().T @ oracle.evolve([], [LEVELS * STEP], basis)
    assert np.abs(model([(None, None)] * 3).unitary(3) - true).max() < 1e-3


@pytest.mark.parametrize("decaying", range(3))
def test_each_transmons_decay_follows_the_master_equation(decaying):
    (oracle, basis), t1, t2 = three_levels(5), 30e-6, 20e-6
    start = np.array([1, 1j, 0, -1, 1, 0, 0, 0, 0]) / 2
    lowering = np.triu(transmon(*PARTS[decaying], 7)[2])
    jumps = [lowering / (t1 * CLOCK) ** 0.5, np.diag(np.arange(7.0)) * ((2 / t2 - 1 / t1) / CLOCK) ** 0.5]
    jumps = [oracle.on({decaying: jump}) for jump in jumps]
    loss, pure = sum(jump.T @ jump for jump in jumps) / 2, basis @ start
    rho, identity = np.outer(pure, pure.conj()), np.eye(len(pure))
    # The coupler's levels are its own on each stair, so decay acts there.
    now = oracle.idle
    for level in LEVELS:
        tick = oracle.tick(oracle.moved(identity + 0j, now, now := (0, 0, level * STEP)), now)
        rho, pure = tick @ rho @ tick.conj().T, tick @ pure
        rho = rho + sum(jump @ rho @ jump.T for jump in jumps) - loss @ rho - rho @ loss
    back = basis.conj().T @ oracle.moved(identity + 0j, now, oracle.idle)
    rho, pure = back @ rho @ back.conj().T, back @ pure
    gate = model([(t1, t2) if place == decaying else (None, None) for place in range(3)])
    found_pure = gate.unitary(3) @ start
    found = (gate.channel(3) @ np.outer(start, start.conj()).ravel()).reshape(9, 9)
    added, true = found - np.outer(found_pure, found_pure.conj()), rho - np.outer(pure, pure.conj())
    assert np.linalg.norm(added - true) < 0.05 * np.linalg.norm(true)


@pytest.mark.parametrize("lifetimes", [(10e-6, None), (None, 10e-6)])
def test_the_stated_decay_of_an_idle_coupler_is_that_of_a_gate_with_no_flux(lifetimes):
    chip = cell([(None, None), (None, None), lifetimes])
    waited = pair_model(chip, (0, 1), Staircase((1,) * 1000, 1e-9)).own().noise_error
    assert 0.6 < waited / lent_decay(chip, [0, 1], 1000 / CLOCK) < 1.7
