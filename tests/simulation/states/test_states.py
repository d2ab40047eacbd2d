"""Every kind of state against plain tensor contraction."""

import numpy as np
import pytest
from scipy.linalg import expm

from qiskit_sfq.physics.channels import superoperator
from qiskit_sfq.simulation.actions import Channel, Diagonal, Matrix, Transform, cz_factors
from qiskit_sfq.simulation.states.dense import MixedState, PureState
from qiskit_sfq.simulation.states.fusion import fuse
from qiskit_sfq.simulation.states.mps import MatrixProductState, chain_order, crossings
from qiskit_sfq.simulation.states.single_leak import SingleLeakState


def random_gate(rng, size, leak=1.0):
    """A unitary whose coupling of the lowest two states to the others is scaled by ``leak``."""
    generator = rng.normal(size=(size, 2 * size)).view(complex)
    generator[:2, 2:] *= leak
    generator[2:, :2] *= leak
    return expm(generator - generator.conj().T)


def random_actions(rng, sites, levels, count, pairs=True, leak=1.0):
    actions = []
    for kind in rng.integers(6 if pairs else 4, size=count):
        first = int(rng.integers(sites))
        pair = first, int(first + rng.choice([1, -1, 1, 3])) % sites
        if kind < 2:
            actions.append(Matrix((first,), 0.99 * random_gate(rng, levels, leak)))
        elif kind < 4:
            actions.append(Diagonal(pair, cz_factors(levels)))
        elif kind == 4:
            actions.append(Diagonal(pair, np.exp(1j * rng.normal(size=(levels, levels)))))
        else:
            actions.append(Matrix(pair, random_gate(rng, levels**2)))
    return actions


def contract(actions, sites, levels):
    """The amplitudes, with axis k for site k."""
    tensor = np.zeros((levels,) * sites, complex)
    tensor.flat[0] = 1
    for on, values in actions:
        matrix = values if len(values) == levels ** len(on) else np.diag(values.ravel())
        front = np.moveaxis(tensor, on, range(len(on)))
        tensor = np.moveaxis(
            (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape), range(len(on)), on
        )
    return tensor


def filled(state, actions):
    for action in actions:
        state.apply(action)
    return state


def assert_describes(state, tensor, tolerance):
    weights, census, rng = abs(tensor) ** 2, state.census(), np.random.default_rng(0)
    assert census.weight == pytest.approx(weights.sum(), abs=tolerance)
    assert census.unleaked == pytest.approx(weights[(slice(2),) * tensor.ndim].sum(), abs=tolerance)
    found = census.sample(20_000, rng)
    for site in range(tensor.ndim):
        rows = np.moveaxis(tensor, site, 0).reshape(len(tensor), -1)
        np.testing.assert_allclose(state.reduced((site,)), expected := rows @ rows.conj().T, atol=tolerance)
        np.testing.assert_allclose(census.populations[site], expected.diagonal().real, atol=tolerance)
        drawn = np.bincount(found.levels[:, site], found.counts, len(tensor)) / 20_000
        np.testing.assert_allclose(drawn, census.populations[site] / census.weight, atol=0.02)
    # Joint draws are as likely as they should be, which shuffled sites would not be.
    likelihood = np.average(weights[tuple(found.levels.T)], weights=found.counts)
    assert likelihood == pytest.approx((weights**2).sum() / weights.sum(), rel=0.1)


@pytest.mark.parametrize(("sites", "levels"), [(4, 7), (15, 2), (9, 3), (7, 4)])
def test_a_statevector_with_and_without_fusion(sites, levels):
    actions = random_actions(np.random.default_rng(sites), sites, levels, 80)
    state, expected = filled(PureState(sites, levels), actions), contract(actions, sites, levels)
    np.testing.assert_allclose(state.array(), expected.T.ravel(), atol=1e-12)
    assert_describes(state, expected, 1e-12)


@pytest.mark.parametrize(("sites", "levels"), [(2, 5), (5, 3), (7, 2)])
def test_a_density_matrix_follows_the_statevector(sites, levels):
    rng = np.random.default_rng(sites)
    actions = [
        action
        for action in random_actions(rng, sites, levels, 40)
        if len(set(action.sites)) == len(action.sites)
    ]
    state = filled(MixedState(sites, levels), actions)
    single, pair = Matrix((1,), random_gate(rng, levels)), Matrix((0, sites - 1), random_gate(rng, levels**2))
    state.transform(Transform(lambda tensor: np.einsum("ab,xb...->xa...", single.matrix, tensor)))
    state.mix(Channel(pair.sites, superoperator(pair.matrix)))
    expected = contract([*actions, single, pair], sites, levels)
    np.testing.assert_allclose(state.array(), np.outer(expected.T, expected.T.conj()), atol=1e-12)
    assert_describes(state, expected, 1e-12)


@pytest.mark.parametrize(("sites", "levels"), [(4, 7), (8, 4), (11, 3)])
def test_one_leaked_qubit_misses_only_what_has_two(sites, levels):
    actions = random_actions(np.random.default_rng(sites), sites, levels, 120, pairs=False, leak=1e-3)
    state, expected = filled(SingleLeakState(sites, levels), actions), contract(actions, sites, levels)
    leaked = (np.indices(expected.shape) > 1).sum(axis=0)
    once, twice = (np.linalg.norm(expected[leaked == count]) for count in (1, 2))
    miss = np.linalg.norm(state.array() - np.where(leaked < 2, expected, 0).T.ravel())
    assert miss < twice / 10 < once / 100
    assert_describes(state, expected, once * twice + 1e-7)


@pytest.mark.parametrize("width", [3, 4])
def test_wide_blocks_of_one_leaked_qubit_match_single_gates(width, monkeypatch):
    monkeypatch.setattr("qiskit_sfq.simulation.states.single_leak._BLOCK_WIDTH", width)
    actions = random_actions(np.random.default_rng(1), 10, 4, 150, pairs=False, leak=1e-3)
    fused, plain = filled(SingleLeakState(10, 4), actions), SingleLeakState(10, 4)
    for action in actions:
        plain = filled(plain, [action]).copy()
    for site in range(10):
        np.testing.assert_allclose(fused.reduced((site,)), plain.reduced((site,)), atol=1e-7)


@pytest.mark.parametrize(("sites", "levels"), [(8, 2), (5, 3)])
def test_a_matrix_product_state_in_any_order(sites, levels):
    rng = np.random.default_rng(sites)
    actions = random_actions(rng, sites, levels, 60)
    state = filled(MatrixProductState(rng.permutation(sites).tolist(), levels, 2**30), actions[:40])
    twin = filled(state.copy(), actions[40:])
    assert_describes(twin, contract(actions, sites, levels), 1e-5)
    assert_describes(state, contract(actions[:40], sites, levels), 1e-5)


def test_a_scrambled_line_is_put_in_order():
    line = np.random.default_rng(0).permutation(30).tolist()
    pairs = list(zip(line, line[1:]))
    assert crossings(chain_order(30, pairs), pairs).tolist() == [1] * 29


def test_layers_of_a_chain_fuse_into_few_blocks():
    layer = [Matrix((site,), np.eye(2)) for site in range(12)]
    layer += [Diagonal((site, site + 1), cz_factors(2)) for site in range(11)]
    blocks = list(fuse(layer * 6, 12, 4))
    assert sum(len(block.actions) for block in blocks) == 6 * 23
    assert len(blocks) <= 6 * 4


def test_gathering_gates_into_blocks_keeps_the_product():
    actions = random_actions(np.random.default_rng(3), 8, 2, 200)
    reordered = [action for block in fuse(actions, 8, 3) for action in block.actions]
    np.testing.assert_allclose(contract(reordered, 8, 2), contract(actions, 8, 2), atol=1e-12)


def test_jumps_are_rare_on_the_qubit_levels_and_bounded_on_all():
    levels = np.arange(7)
    dephasing = np.diag(np.exp(-1e-4 * np.subtract.outer(levels, levels).ravel() ** 2)).astype(complex)
    channel = Channel((0,), dephasing)
    np.testing.assert_allclose(sum(map(superoperator, channel.kraus)), dephasing, atol=1e-12)
    jumps = channel.effects[1:].sum(axis=0).diagonal().real
    np.testing.assert_allclose(jumps[:2], 5e-5, rtol=1e-3)
    assert channel.jump_bound == pytest.approx(jumps.max())
