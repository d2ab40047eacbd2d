import numpy as np
import pytest
from coupled_oracles import Plain, random_bits

from qiskit_sfq import ChipQubit, Transmon
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.physics import player
from qiskit_sfq.physics.coupled_basis import all_labels, dressed_basis, hamiltonian

SPECTRA = [(4.9e9, -300e6, 4), (4.75e9, -310e6, 3), (5.05e9, -290e6, 3)]
COUPLINGS, ANGLES = {(0, 1): 3e6, (2, 1): -2e6, (0, 2): 1e5}, [0.03, 0.05, 0.02]
TRANSMONS = [Transmon(*spectrum) for spectrum in SPECTRA]
QUBITS = [ChipQubit(transmon, kick_angle=angle) for transmon, angle in zip(TRANSMONS, ANGLES)]


@pytest.mark.parametrize("allowance", [2**23, 5000])
@pytest.mark.parametrize("lengths", [(300, 200, 257), (0, 0, 90), (40, 0, 0), (0, 0, 0)])
def test_both_ways_to_play_match_a_plain_loop(monkeypatch, allowance, lengths):
    monkeypatch.setattr(player, "_CACHED_NUMBERS", allowance)
    rng, cluster = np.random.default_rng(0), Cluster(QUBITS, COUPLINGS, 40e9)
    streams = [random_bits(rng, ticks) for ticks in lengths]
    expected = Plain(SPECTRA, COUPLINGS, ANGLES).play(streams, np.eye(36))
    np.testing.assert_allclose(cluster.unitary(*streams), expected, atol=1e-7)
    np.testing.assert_allclose(cluster.play(streams, np.eye(36)[:, :3]), expected[:, :3], atol=1e-7)


def test_the_hamiltonian_of_some_states_is_part_of_the_whole():
    labels, some = all_labels(TRANSMONS), np.random.default_rng(0).permutation(36)[:15]
    whole = hamiltonian(TRANSMONS, COUPLINGS, labels).toarray()
    part = hamiltonian(TRANSMONS, COUPLINGS, labels[:, some]).toarray()
    np.testing.assert_array_equal(part, whole[np.ix_(some, some)])


def test_a_cluster_with_fewer_states_stays_unitary_and_near_the_whole():
    labels = all_labels(TRANSMONS)
    held = np.flatnonzero(labels.sum(axis=0) <= 5)
    kept = np.flatnonzero(labels[:, held].sum(axis=0) <= 3)
    basis = dressed_basis(TRANSMONS, COUPLINGS, labels[:, held]).cut(kept)
    bits = "10000000" * 30
    found = Cluster(QUBITS, COUPLINGS, 40e9, basis).unitary(bits)
    expected = Plain(SPECTRA, COUPLINGS, ANGLES).play([bits, "", ""], np.eye(36)[:, :1])
    np.testing.assert_allclose(found.conj().T @ found, np.eye(len(kept)), atol=1e-12)
    np.testing.assert_allclose(found[:, :1], expected[held[kept]], atol=1e-5)
