import pytest
from chips import chip_of
from coupled_oracles import CONTROL, TARGET
from qiskit.primitives import BackendSamplerV2

from qiskit_sfq import SFQBackend, Transmon, analysis

CHIP = chip_of(CONTROL, TARGET, (4.90e9, -305e6, 7))


def test_stand_ins_give_their_own_error_and_decay():
    backend = SFQBackend(transmon=Transmon(t1=1e-4, t2=1e-4), cz_error=1e-3, cz_duration=2e-7)
    found = analysis.layer_error(backend, range(5))
    assert (found.two_qubit, found.zz) == pytest.approx((1e-3, 0))
    # Five qubits each lose t / 2 T1 in a layer that holds two CZs.
    assert found.decay == pytest.approx(5 / 2 * found.layer_duration / 2e-4, rel=0.03)
    assert found.to_dict()["total"] == found.total and "decay" in str(found)
    assert list(found.to_dict().items())[:2] == [("format", "qiskit-sfq-layers"), ("version", 1)]


def test_cancelling_zz_lowers_it():
    ours, plain = (
        analysis.layer_error(SFQBackend(chip=CHIP, cancel_zz=on), [0, 1, 2]) for on in (True, False)
    )
    assert ours.zz < plain.zz / 10


def test_it_agrees_with_a_layer_fidelity_experiment():
    library = pytest.importorskip("qiskit_experiments.library.randomized_benchmarking")
    backend = SFQBackend(
        transmon=[Transmon(t1=2e-4, t2=2e-4, levels=3)] * 3,
        coupling_map=[(0, 1), (1, 2)],
        cz_error=0.05,
        cz_duration=2e-7,
    )
    experiment = library.LayerFidelity(
        [0, 1, 2],
        [[(0, 1)], [(1, 2)]],
        [1, 5, 12, 25, 70],
        backend,
        num_samples=2,
        seed=1,
        two_qubit_gate="cz",
        one_qubit_basis_gates=["rx", "ry", "rz"],
    )
    sampler = BackendSamplerV2(backend=backend, options={"seed_simulator": 1})
    data = experiment.run(backend, sampler=sampler, shots=4000).block_for_results()
    fidelity = data.analysis_results("LF", dataframe=True).iloc[0]["value"].nominal_value
    assert 0.8 * (1 - fidelity**0.5) == pytest.approx(analysis.layer_error(backend, range(3)).total, rel=0.15)


@pytest.mark.parametrize(
    ("chain", "cause"),
    [([0], "two or more"), ([0, 1, 0], "different"), ([0, 2], "no coupler"), ([2, 3], "between 0 and 2")],
)
def test_what_is_no_chain(chain, cause):
    with pytest.raises(ValueError, match=cause):
        analysis.layer_error(SFQBackend(chip=CHIP), chain)
