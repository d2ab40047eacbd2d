"""The noisy circuit, against closed forms, the report and the multi-level simulator."""

import math

import numpy as np
import pytest

from qiskit_sfq import SFQBackend, Transmon
from qiskit_sfq.physics.weyl import PAULIS
from qiskit_sfq.program.drift import Activity
from qiskit_sfq.reports.errors import circuit_errors
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.zz import left_over_rotations
from qiskit_sfq.synthesis import su2

stim = pytest.importorskip("stim")

from qiskit_sfq import qec  # noqa: E402
from qiskit_sfq.qec.noise import CAUSES, NoiseModel, playable  # noqa: E402
from qiskit_sfq.qec.noise_leakage import leaked_shares  # noqa: E402
from qiskit_sfq.qec.noise_places import Place, rotation  # noqa: E402
from qiskit_sfq.qec.noise_writing import split_for_matching, written  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:.*measurements")
CHAIN = [Transmon(4.85e9, -310e6), Transmon(4.77e9, -310e6), Transmon(4.90e9, -305e6)]


def detector_rates(noisy):
    """Exactly, as the errors are independent."""
    signs = np.ones(noisy.num_detectors)
    for error in noisy.detector_error_model().flattened():
        if error.type == "error":
            for target in error.targets_copy():
                if target.is_relative_detector_id():
                    signs[target.val] *= 1 - 2 * error.args_copy()[0]
    return (1 - signs) / 2


def code(name="surface_code:rotated_memory_x", distance=3, rounds=5):
    return stim.Circuit.generated(name, distance=distance, rounds=rounds)


def decaying(**more):
    return SFQBackend(transmon=Transmon(t1=40e-6, t2=30e-6), measure_duration=400e-9, **more)


@pytest.fixture(scope="module")
def coupled():
    return SFQBackend(transmon=CHAIN, clock_frequency=40e9, couplings={(0, 1): 2e6, (1, 2): 2e6})


def test_a_rotation_turns_the_paulis():
    unitary = su2.from_vector(0.3, -1.1, 0.7)
    matrix = su2.as_matrix(unitary)
    expected = np.einsum("iab,jba->ij", PAULIS, matrix @ PAULIS @ matrix.conj().T).real / 2
    assert np.allclose(rotation(unitary)[1:, 1:], expected)


@pytest.mark.parametrize("clock", [None, 40e9])
def test_the_circuit_is_kept_and_decodes(clock):
    circuit = code()
    noisy = qec.noisy_circuit(circuit, decaying(cz_error=1e-3, readout_error=0.01, clock_frequency=clock))
    assert noisy.without_noise() == circuit
    assert len(noisy.detector_error_model(decompose_errors=True).shortest_graphlike_error()) == 3


def test_its_size_does_not_grow_with_the_rounds():
    few, many = (qec.noisy_circuit(code(rounds=rounds), decaying()) for rounds in (5, 10**9))
    assert many.num_detectors == code(rounds=10**9).num_detectors
    assert len(str(many)) < 1.1 * len(str(few))


def test_a_repeat_has_the_noise_of_its_turns_written_out():
    circuit, backend = code(rounds=6), decaying(cz_error=2e-3, readout_error=0.002)
    # Otherwise the last turn is shorter than the others for the data qubits.
    circuit.insert(next(k for k, item in enumerate(circuit) if item.name == "MX"), stim.Circuit("TICK"))
    kept, flat = (detector_rates(qec.noisy_circuit(one, backend)) for one in (circuit, circuit.flattened()))
    assert kept == pytest.approx(flat, rel=0.03)


@pytest.mark.parametrize(("basis", "lifetime"), [("Z", 40e-6), ("X", 30e-6)])
def test_a_wait_keeps_its_bias(basis, lifetime):
    turn = "H 0" if basis == "X" else "X 0"
    circuit = stim.Circuit(f"{turn}\nTICK\n" + "M 1\n" * 10 + f"TICK\n{turn}\nM 0\nDETECTOR rec[-1]")
    (rate,) = detector_rates(NoiseModel(circuit, decaying()).circuit(["decay"]))
    assert rate == pytest.approx(-math.expm1(-4e-6 / lifetime) / 2, rel=0.04)


def test_a_qubit_decays_while_it_is_measured():
    circuit = stim.Circuit("X 0\nM 0 0\nDETECTOR rec[-1] rec[-2]")
    (rate,) = detector_rates(qec.noisy_circuit(circuit, decaying()))
    assert rate == pytest.approx(400e-9 / 40e-6 / 2, rel=0.03)


def test_causes_can_be_left_out():
    model = NoiseModel(code(), decaying(readout_error=0.02, kick_loss=1e-5))
    assert model.causes == ("gates", "decay", "driver", "leakage", "readout")
    assert model.circuit([]) == code()
    assert detector_rates(model.circuit(["readout"]))[10] == pytest.approx(2 * 0.02 * 0.98)
    parts = [1 - 2 * detector_rates(model.circuit([cause])) for cause in CAUSES]
    assert detector_rates(model.circuit()) == pytest.approx((1 - np.prod(parts, axis=0)) / 2, rel=0.01)
    with pytest.raises(ValueError, match="cause"):
        model.circuit(["weather"])
    with pytest.raises(TypeError, match="SFQBackend"):
        qec.noisy_circuit(code(), None)


def test_errors_that_repeat_add_as_amplitudes():
    backend = SFQBackend(actual_kick_angle=0.0303)
    circuit = stim.Circuit("REPEAT 8 {\nSQRT_X 0\nTICK\n}\nM 0\nDETECTOR rec[-1]")
    counts = backend.run(playable(circuit), shots=10**6, seed_simulator=1).result().get_counts()
    assert counts["1"] > 1000
    assert detector_rates(qec.noisy_circuit(circuit, backend))[0] == pytest.approx(counts["1"] / 1e6, rel=0.1)


def mirrored(seed, qubits=3):
    """Random Clifford gates, their inverse, and a detector for each qubit."""
    rng, circuit = np.random.default_rng(seed), stim.Circuit()
    for _ in range(2):
        for qubit in range(qubits):
            circuit.append(str(rng.choice(["H", "SQRT_X", "SQRT_Y", "C_XYZ"])), [qubit])
        first = int(rng.integers(qubits - 1))
        circuit.append(str(rng.choice(["CX", "CZ", "CY"])), [first, first + 1])
        circuit.append("TICK")
    circuit += circuit.inverse()
    return circuit + stim.Circuit("\n".join(f"M {qubit}\nDETECTOR rec[-1]" for qubit in range(qubits)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("clock", [None, 40e9])
def test_dephasing_reaches_the_detectors_that_the_simulator_says(seed, clock):
    backend, circuit = SFQBackend(transmon=Transmon(t2=10e-6), clock_frequency=clock), mirrored(seed)
    assert detector_rates(qec.noisy_circuit(circuit, backend)) == pytest.approx(
        simulated(circuit, backend), rel=0.1, abs=3e-4
    )


def simulated(circuit, backend, shots=10**6):
    counts = backend.run(playable(circuit), shots=shots, seed_simulator=1).result().get_counts()
    return sum(count * np.array(list(bits[::-1]), int) for bits, count in counts.items()) / shots


@pytest.mark.parametrize("seed", range(2))
def test_so_it_does_through_real_gates(seed, coupled):
    qubits = [Transmon(one.frequency, one.anharmonicity, t2=10e-6) for one in CHAIN]
    backend = SFQBackend(chip=coupled.chip, actual_transmon=qubits)
    circuit = mirrored(seed)
    # Dephasing makes a driven control leak, by an amount that depends on its state. That is twirled too.
    assert detector_rates(qec.noisy_circuit(circuit, backend)) == pytest.approx(
        simulated(circuit, backend), rel=0.25
    )


def test_decay_spares_a_check_that_is_known_to_be_in_0():
    """At an angle θ from 0, a loss flips the state with the chance sin⁴(θ/2)."""
    backend, circuit = SFQBackend(kick_loss=1e-4), stim.Circuit("H 0\nTICK\nH 0\nMR 0\nDETECTOR rec[-1]")
    kicks = sum(gate.play.kicks[0].count("1") for gate in ledger_of(circuit, backend).gates)
    (rate,) = detector_rates(NoiseModel(circuit, backend).circuit(["driver"]))
    assert rate == pytest.approx(kicks * 1e-4 * (3 / 8 - 1 / math.pi), rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_amplitudes_add_through_cz_gates(seed):
    backend, circuit = SFQBackend(actual_kick_angle=0.0306, clock_frequency=40e9), mirrored(seed)
    assert detector_rates(qec.noisy_circuit(circuit, backend)) == pytest.approx(
        simulated(circuit, backend), rel=0.15, abs=1e-4
    )


def ledger_of(circuit, backend):
    return Ledger(backend._compile(playable(circuit)), backend._hardware)


def test_the_zz_has_the_size_that_the_report_gives(coupled):
    ledger = ledger_of(mirrored(0), coupled)
    listed = sum(
        1 - one.channel.process_fidelity for one in circuit_errors(ledger) if one.channel.cause == "zz"
    )
    activity = Activity(coupled.chip, coupled.chip)
    rotations = left_over_rotations(activity, range(3), ledger.placed, ledger.ticks(0), any_input=False)
    assert listed > 1e-5
    assert sum((one.angles**2).sum() for one in rotations) == pytest.approx(listed, rel=1e-3)


def test_leakage_stays_until_it_decays_or_is_reset():
    turns = 30
    circuit = stim.Circuit(f"REPEAT {turns} {{\nCZ 0 1\nMR 1\n}}\nM 0")
    data, helper = NoiseModel(circuit, SFQBackend())._steps.first
    chains = [[first] for first in (data, helper)]
    for chain in chains:
        while chain[-1].ending != "end":
            chain.append(chain[-1].next)
    in_cz = [next(s for s in chain if s.is_kept and s.ending == "CZ") for chain in chains]
    leaked, lifetimes = dict.fromkeys(in_cz, 1e-3), dict.fromkeys(in_cz, 0.1)
    history = [0.0]
    for _ in range(turns):
        history.append(history[-1] * math.exp(-0.1) + 1e-3)
    shares = leaked_shares(data, leaked, lifetimes)
    assert shares[in_cz[0]] == pytest.approx(np.mean(history[1:]) - 5e-4)
    assert shares[chains[0][-2]] == pytest.approx(history[-1])
    assert leaked_shares(helper, leaked, lifetimes)[in_cz[1]] == pytest.approx(5e-4)


@pytest.mark.parametrize("clock", [None, 40e9])
@pytest.mark.parametrize(
    "text",
    [
        "RX 0 1\nMPP X0*X1 Z0*Z1 !X0*X1\nDETECTOR rec[-1] rec[-3]\nMRY 0\nMXX 0 1",
        "H 0\nSWAP 0 1 1 2\nISWAP 0 1\nMX 2\nDETECTOR rec[-1]",
        "X 0\nM 0\nCX rec[-1] 1\nMPAD 1\nM 1\nDETECTOR rec[-1]",
        "X 3\nREPEAT 3 {\nREPEAT 4 {\nCX 0 1\nMR 1\nDETECTOR rec[-1]\n}\n}\nREPEAT 2 {\nM 0\n}",
        "X 0\nREPEAT 5 {\nM 0\nDETECTOR rec[-1]\nREPEAT 2 {\nR 1\n}\nX 1\n}\nM 1",
    ],
)
def test_any_playable_circuit_gets_noise(text, clock):
    circuit = stim.Circuit(text)
    noisy = qec.noisy_circuit(circuit, decaying(cz_error=0.01, readout_error=0.01, clock_frequency=clock))
    assert noisy.without_noise() == circuit
    assert (detector_rates(noisy) > 0.009).all()


def test_only_errors_that_matching_cannot_take_are_split():
    # Each pair of flips has one detector in common, so that three pairs leave three unknown edges.
    chains = [
        f"DETECTOR rec[-{k}]\nDETECTOR rec[-{k}] rec[-{k + 1}]\nDETECTOR rec[-{k + 1}]" for k in (1, 3, 5)
    ]
    chains += ["DETECTOR rec[-7]", "DETECTOR rec[-8]"]
    circuit = stim.Circuit("\n".join(["M 7 6 5 4 3 2 1 0", *chains]))
    wide, narrow = tuple((qubit, 1) for qubit in range(6)), ((6, 1), (7, 1))
    errors = {Place((), 0): {wide: 0.01, narrow: 0.02}}
    with pytest.raises(ValueError, match="decompose"):
        written(circuit, errors, {}).detector_error_model(decompose_errors=True)
    assert split_for_matching(circuit, errors) == 0.01
    assert errors[Place((), 0)] == {narrow: 0.02} | {(factor,): 0.01 for factor in wide}
    written(circuit, errors, {}).detector_error_model(decompose_errors=True)
