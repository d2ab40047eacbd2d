"""Time on coupled qubits, below the interpreter: drives go in, and a state comes out."""

import numpy as np
import pytest
from coupled_oracles import CLOCK, Plain, cross_resonance_bits, master_equation, random_bits, train
from scipy.linalg import expm

from qiskit_sfq import Chip, ChipQubit, CoupledTransmons, Coupler, Transmon
from qiskit_sfq.coupling.graph import joined_groups
from qiskit_sfq.simulation.actions import Channel, Transform
from qiskit_sfq.simulation.coupled.drives import bits_between, bursts, drives_of
from qiskit_sfq.simulation.coupled.exact import ExactCluster, ExactPair
from qiskit_sfq.simulation.coupled.fast import FastGroup
from qiskit_sfq.simulation.states.dense import MixedState, PureState

FREQUENCIES = (4.85e9, 4.77e9, 4.94e9, 4.72e9)
GATE = cross_resonance_bits()


def qubits_of(*levels):
    return [(frequency, -310e6, kept) for frequency, kept in zip(FREQUENCIES, levels)]


def chip_of(qubits, couplings, lifetimes=None, **driver):
    lifetimes = lifetimes or [(None, None)] * len(qubits)
    parts = [ChipQubit(Transmon(*q, t1=t1, t2=t2), **driver) for q, (t1, t2) in zip(qubits, lifetimes)]
    couplers = [Coupler(pair, strength=strength) for pair, strength in couplings.items()]
    return Chip(parts, clock_frequency=CLOCK, couplers=couplers)


def evolve(kind, chip, drives, ticks, levels, mixed=False):
    """The state after each stretch between ``ticks``, with an axis for each qubit in the oracle's order."""
    count = chip.num_qubits
    state = (MixedState if mixed else PureState)(count, levels)
    group = kind(chip, {qubit: count - 1 - qubit for qubit in range(count)}, levels)
    for start, stop in zip(ticks, ticks[1:]):
        for action in group.actions(sorted(drives), start, stop, range(count) if mixed else ()):
            act = {Transform: "transform", Channel: "mix"}.get(type(action), "apply")
            getattr(state, act)(action)
    return state.array().reshape((levels,) * count * (1 + mixed))


def lone_drives(streams):
    return [drive for qubit, bits in enumerate(streams) for drive in drives_of(0, (qubit,), bits)]


def streams_of(drives, count, end):
    return [bits_between(sorted(d for d in drives if d.qubits[0] == q), 0, end) for q in range(count)]


def qubit_part(array):
    return array[(slice(2),) * array.ndim].ravel()


def ground(size):
    return np.diag(np.eye(size)[0])


@pytest.mark.parametrize("seed", range(4))
def test_drives_and_bursts_hold_every_kick(seed):
    rng = np.random.default_rng(seed)
    bits = "".join(
        random_bits(rng, rng.integers(50)) + "0" * rng.choice([3, 1023, 1024, 5000]) for _ in range(9)
    )
    drives = drives_of(7, (0,), bits)
    start, stop = sorted(rng.integers(7, len(bits), 2))
    assert bits_between(drives, start, stop) == bits[start - 7 : stop - 7]
    played = "".join(
        bits_between(burst.drives, burst.start, burst.stop) for burst in bursts(drives, start, stop)
    )
    assert played.count("1") == bits[start - 7 : stop - 7].count("1")
    assert "0" * 1024 not in played


def test_groups_are_joined_through_active_qubits_only():
    chip = chip_of(qubits_of(3, 3, 3, 3), {(0, 1): 2e6, (1, 2): 2e6, (2, 3): 2e6})
    assert joined_groups(chip, [3, 0, 2]) == [[0], [2, 3]]


@pytest.mark.parametrize(
    ("levels", "couplings", "tolerance"),
    [
        ((7, 5), {(0, 1): 2e6}, 1e-7),
        ((5, 4, 4), {(0, 1): 2e6, (1, 2): -3e6}, 2e-5),
        ((4, 4, 4), {(0, 1): 20e6, (1, 2): 15e6, (0, 2): 1e6}, 5e-4),
        ((3, 4, 3, 3), {(0, 1): 2e6, (1, 2): 2e6, (1, 3): 2e6}, 2e-5),
    ],
    ids=["pair", "chain", "strong triangle", "star"],
)
def test_exact_matches_a_plain_loop_on_any_bitstreams(levels, couplings, tolerance):
    rng, qubits = np.random.default_rng(1), qubits_of(*levels)
    streams = [train(f, 60) + random_bits(rng, 200) + "0" * 1500 + train(f, 30) for f, _, _ in qubits]
    streams[0] += GATE[:2500]
    kind, end = ExactPair if len(levels) == 2 else ExactCluster, len(streams[0])
    ours = evolve(kind, chip_of(qubits, couplings), lone_drives(streams), [0, 333, 1500, end], max(levels))
    expected = Plain(qubits, couplings).play(streams).reshape(levels)
    np.testing.assert_allclose(ours[tuple(map(slice, levels))], expected, atol=tolerance)


def test_exact_plays_wide_kicks():
    chip, streams = chip_of(qubits_of(5, 5), {(0, 1): 2e6}, kick_width=6e-12), [GATE[:900], train(4.77e9, 50)]
    system = CoupledTransmons([qubit.transmon for qubit in chip.qubits], {(0, 1): 2e6})
    ours = evolve(ExactPair, chip, lone_drives(streams), [0, 900], 5)
    np.testing.assert_allclose(ours.ravel(), system.propagator(streams, kick_width=6e-12)[:, 0], atol=1e-9)


@pytest.mark.parametrize("noise", ["decay", "jitter", "harm"])
def test_noise_in_slices_matches_a_master_equation_at_every_tick(noise):
    qubits, couplings = qubits_of(4, 4), {(0, 1): 2e6}
    lifetimes = [(20e-6, 15e-6), (10e-6, 20e-6)] if noise == "decay" else [(np.inf, np.inf)] * 2
    jitter, harm = 3e-12 * (noise == "jitter"), (3.66e-5, 1.4e-4) if noise == "harm" else (0, 0)
    drives = drives_of(0, (0,), train(4.85e9, 52)) + drives_of(9, (1,), train(4.77e9, 70))
    drives += drives_of(600, (0, 1), GATE[:2000] + GATE[-2000:])
    plain, streams = Plain(qubits, couplings), streams_of(drives, 2, 4700)
    expected = master_equation(plain, streams, ground(16), lifetimes, jitter, harm).reshape((4,) * 4)
    pure = plain.play(streams)
    effect = np.abs(expected.ravel() - np.outer(pure, pure.conj()).ravel()).max()
    chip = chip_of(qubits, couplings, lifetimes, jitter=jitter, kick_loss=harm[0], kick_dephasing=harm[1])
    assert effect > 1e-3
    assert np.abs(evolve(ExactPair, chip, drives, [0, 4700], 4, mixed=True) - expected).max() < 0.05 * effect
    fast = evolve(FastGroup, chip, drives, [0, 4700], 4, mixed=True)
    noiseless = evolve(FastGroup, chip, drives, [0, 4700], 4)
    added, wanted = (
        fast - np.multiply.outer(noiseless, noiseless.conj()),
        expected.ravel() - np.outer(pure, pure.conj()).ravel(),
    )
    assert np.abs(added.ravel() - wanted).max() < 0.05 * effect


@pytest.mark.parametrize(
    ("kind", "count", "tolerance"),
    [(ExactPair, 2, 2e-4), (ExactCluster, 3, 2e-4), (FastGroup, 2, 1e-3)],
)
def test_a_long_wait_matches_the_master_equation_of_zz_and_decay(kind, count, tolerance):
    shape = (3, 3) if count == 2 else (2, 3, 2)
    qubits, couplings = qubits_of(*shape), {(q, q + 1): 2e6 for q in range(count - 1)}
    lifetimes, ticks = [(30e-6, 40e-6), (50e-6, 20e-6), (40e-6, 80e-6)][:count], 1_000_003
    chip, drives = chip_of(qubits, couplings, lifetimes), lone_drives([train(f, 52) for f, _, _ in qubits])
    start, ours = (
        evolve(kind, chip, drives, [0, 500 + wait], 3, mixed=True)[tuple(map(slice, shape)) * 2].ravel()
        for wait in (0, ticks)
    )
    plain, levels = Plain(qubits, couplings), np.indices(shape).reshape(count, -1)
    one = np.eye(levels.shape[1])
    # Apart from the couplers' part, the energies only turn the frame.
    lone = sum(np.moveaxis(plain.energies, q, 0).reshape(shape[q], -1)[levels[q], 0] for q in range(count))
    rest = plain.energies.ravel() - lone
    generator = -2j * np.pi * np.diag(np.subtract.outer(rest, rest).ravel())
    for qubit, (t1, t2) in enumerate(lifetimes):
        jumps = [np.triu(plain.charges[qubit]) * (levels[qubit] == level) / t1**0.5 for level in (1, 2)]
        for jump in [*jumps, np.diag(levels[qubit]) * (2 / t2 - 1 / t1) ** 0.5]:
            loss = jump.conj().T @ jump / 2
            generator += np.kron(jump, jump.conj()) - np.kron(loss, one) - np.kron(one, loss.T)
    frame = np.exp(-2j * np.pi * np.subtract.outer(lone, lone).ravel() * ticks / CLOCK)
    np.testing.assert_allclose(ours, frame * (expm(generator * ticks / CLOCK) @ start), atol=tolerance)


def test_a_wait_of_a_second_ends_in_the_ground_state():
    chip = chip_of(qubits_of(3, 3), {(0, 1): 2e6}, [(5e-6, 5e-6)] * 2)
    drives = lone_drives([train(f, 105) for f in FREQUENCIES[:2]])
    assert evolve(ExactPair, chip, drives, [0, int(CLOCK)], 3, mixed=True)[0, 0, 0, 0] == pytest.approx(
        1, abs=1e-4
    )


@pytest.mark.parametrize(
    ("spectators", "levels"), [([0], 3), ([1], 3), ([0, 1], 5)], ids=["control", "target", "both"]
)
def test_fast_gets_most_of_what_spectators_do(spectators, levels):
    qubits = [*qubits_of(7, 5), *[(f, -310e6, 5) for f in (4.96e9, 4.70e9)][: len(spectators)]]
    couplings = {(0, 1): 2e6} | {(qubit, 2 + k): 2e6 for k, qubit in enumerate(spectators)}
    end = 9700
    chip = chip_of(qubits, couplings)
    drives = drives_of(500, (0, 1), GATE)
    for qubit, (frequency, _, _) in enumerate(qubits):
        drives += drives_of(qubit, (qubit,), train(frequency, 52)) + drives_of(
            9250, (qubit,), train(frequency, 40)
        )
    drives += drives_of(4000, (2,), train(qubits[2][0], 60))
    exact = qubit_part(evolve(ExactCluster, chip, drives, [0, end], 7))

    def miss(kind, ticks):
        fast = qubit_part(evolve(kind, chip, drives, ticks, levels))
        return 1 - abs(np.vdot(fast, exact)) ** 2 / (np.vdot(fast, fast) * np.vdot(exact, exact)).real

    class WithoutCouplers(FastGroup):
        def _coupler(self, pair, *_):
            return self._idle_coupler(pair, 0)

    left_out = miss(WithoutCouplers, [0, end])
    assert left_out > 5e-4
    assert miss(FastGroup, [0, end]) < left_out / 20
    assert miss(FastGroup, [0, 200, 4100, 7000, end]) < left_out / 20
