"""Stim circuits in Qiskit, against Stim's own tableaus and samples."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator

from qiskit_sfq import SFQBackend

stim = pytest.importorskip("stim")

from qiskit_sfq import qec  # noqa: E402
from qiskit_sfq.qec.circuits import translate, used_pairs  # noqa: E402

GATES = [gate for gate in stim.gate_data().values() if gate.is_unitary]
FEEDBACK = ["CX rec[-1] {}", "CY rec[-2] {}", "CZ {} rec[-1]", "XCZ {} rec[-2]", "YCZ {} rec[-1]"]


def product(rng, qubits):
    return rng.choice(["", "!"]) + "*".join(rng.choice(list("XYZ")) + str(q) for q in qubits)


def gate_line(rng, gate, qubits):
    order = rng.permutation(qubits)
    if gate.takes_pauli_targets:
        return f"{gate.name} {product(rng, order)}"
    return f"{gate.name} {order[0]} {order[1] if gate.is_two_qubit_gate else ''}"


def random_line(rng, qubits):
    (a, b, _), sign = rng.permutation(qubits), rng.choice(["", "!"])
    kinds = [
        gate_line(rng, GATES[rng.integers(len(GATES))], qubits),
        f"{rng.choice(['M', 'MX', 'MY', 'MR', 'MRX', 'MRY'])} {sign}{a} {b}",
        f"{rng.choice(['R', 'RX', 'RY'])} {a}",
        f"{rng.choice(['MXX', 'MYY', 'MZZ'])} {a} {sign}{b}",
        f"MPP {product(rng, qubits)}",
        rng.choice(FEEDBACK).format(a),
        f"MPAD {rng.integers(2)}",
    ]
    return rng.choice(kinds, p=[0.4, 0.15, 0.1, 0.1, 0.1, 0.1, 0.05])


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: gate.name)
def test_every_gate_has_stims_unitary(gate):
    rng = np.random.default_rng(1)
    circuit = stim.Circuit("\n".join(["H 0 1 2", *(gate_line(rng, gate, range(3)) for _ in range(5))]))
    wanted = Operator(circuit.to_tableau().to_unitary_matrix(endian="little"))
    assert Operator(qec.to_qiskit(circuit)).equiv(wanted, atol=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_random_circuits_have_stims_outcomes(seed):
    aer = pytest.importorskip("qiskit_aer")
    rng, qubits = np.random.default_rng(seed), [1, 4, 9]
    lines = [random_line(rng, qubits) for _ in range(8)]
    circuit = stim.Circuit("\n".join(["M !1 4", *lines[:6], "REPEAT 2 {", *lines[6:], "TICK\n}", "M 1 4 9"]))
    counts = aer.AerSimulator().run(qec.to_qiskit(circuit), shots=60, seed_simulator=1).result().get_counts()
    ours = [int(key, 2) for key in counts]
    shots = circuit.compile_sampler(seed=1).sample(60)
    stims = [sum(int(bit) << k for k, bit in enumerate(shot)) for shot in shots]

    # The outcomes of a Clifford circuit fill an affine space over the bits.
    def dimension(outcomes):
        basis = []
        for outcome in outcomes:
            rest = outcome ^ outcomes[0]
            for vector in basis:
                rest = min(rest, rest ^ vector)
            basis += [rest] * bool(rest)
        return len(basis)

    assert dimension(ours) == dimension(stims) == dimension(ours + stims)


def test_the_backend_plays_feedback_padding_and_inverted_results():
    circuit = stim.Circuit("M !3\nCX rec[-1] 7\nMPAD 1 0\nMZZ 3 7\nMR 7\nM 7")
    counts = SFQBackend().run(qec.to_qiskit(circuit), shots=20, seed_simulator=1).result().get_counts()
    assert max(counts, key=counts.get) == "011011"


def test_a_loop_does_not_grow_and_each_instruction_has_its_origin():
    code = stim.Circuit("H 2 5\nREPEAT 1000000000 {\nDETECTOR\nMRX 2 5\n}")
    circuit, qubits, origins = translate(code)
    assert (qubits, circuit.num_clbits, len(circuit)) == ([2, 5], 2, len(origins))
    assert len(origins[2].body) == len(circuit.data[2].operation.blocks[0])
    measured = [(o.place, o.group, str(o.played)) for o in origins[2].body if o.played.name == "M"]
    assert measured == [(1, 0, "M 2"), (1, 1, "M 5")]
    with pytest.raises(ValueError, match="fewer rounds"):
        qec.to_qiskit(code)


def test_a_loop_refuses_a_result_that_it_overwrites():
    with pytest.raises(ValueError, match="flattened"):
        translate(stim.Circuit("M 0\nREPEAT 2 {\nCX rec[-1] 1\nM 0\n}"))


def test_only_gates_on_two_qubits_need_couplers():
    assert list(used_pairs(stim.Circuit("MPP X2*Z4*Y6\nCX rec[-1] 8\nII 6 8\nMPAD 0 1"))) == [(0, 1), (0, 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("REPEAT 2 {\nDEPOLARIZE1(0.1) 0\n}", r"'DEPOLARIZE1\(0.1\) 0' has noise"),
        ("M(0.1) 0", "has noise"),
        ("MPAD(0.1) 0", "has noise"),
        ("HERALDED_ERASE(0) 0", "has noise"),
        ("CX sweep[0] 1", "sweep bit"),
        ("M 0\nCY 0 rec[-1]", "cannot change a result"),
        ("CX rec[-1] 0", "before the circuit's start"),
        ("QUBIT_COORDS(0) 1", "no gate"),
    ],
)
def test_what_cannot_be_played_is_named(text, cause):
    with pytest.raises(ValueError, match=cause):
        qec.to_qiskit(stim.Circuit(text))
