"""A user's gate with a standard name is played by its own definition, or refused by that name."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import PassManager, TranspilerError

from qiskit_sfq import LowerToSFQ, MicrowaveBackend, SFQBackend
from qiskit_sfq.transpiler.guards.gate_names import without_name_clashes
from qiskit_sfq.transpiler.lowering.dispatch import GATES
from qiskit_sfq.transpiler.prepare import prepare

STANDARD = get_standard_gate_name_mapping()
OTHERS = ["barrier", "sfq", "sfq2", "unitary", "mcx", "qft", "clifford"]
LINE = [(0, 1), (1, 2), (2, 3)]


def own(name, width=None):
    """A gate that is unlike any standard one, with the width and parameters that its name suggests."""
    like = STANDARD.get(name, Gate(name, 2 if name == "sfq2" else 1, []))
    gate = Gate(name, width or like.num_qubits or 1, [0.4] * len(like.params))
    gate.definition = body = QuantumCircuit(gate.num_qubits)
    for qubit in range(gate.num_qubits):
        body.u(0.7 + qubit, 0.3, 0.2, qubit)
    for qubit in range(1, gate.num_qubits):
        body.cx(qubit - 1, qubit)
    return gate


def tempting(gate):
    """A circuit in which Qiskit would cancel or commute the standard gate, and its true operator."""
    circuits = QuantumCircuit(4), QuantumCircuit(4)
    for circuit, add in zip(circuits, ("append", "compose")):
        operation = gate if add == "append" else gate.definition
        place = {} if add == "append" else {"inplace": True}
        circuit.h(range(4))
        for pair, times in (((0, 1), 1), ((1, 0), 1), ((0, 1), 2)):
            circuit.cx(*pair)
            for _ in range(times):
                getattr(circuit, add)(operation, range(gate.num_qubits), **place)
            circuit.cx(*pair)
    return circuits[0], Operator(circuits[1])


def ones(backend, circuit):
    return backend.run(circuit, shots=4000, seed_simulator=1).result().get_counts().get("1", 0) / 4000


def test_without_transpiling_every_name_is_played_by_its_definition():
    for gate in [*map(own, [*STANDARD, *OTHERS]), own("mcx", 4), own("u", 3), own("permutation", 2)]:
        circuit, expected = tempting(gate)
        assert Operator(prepare(circuit, GATES)) == expected, gate.name


@pytest.mark.parametrize(
    "kind, level", [(SFQBackend, 0), (MicrowaveBackend, 1), (SFQBackend, 2), (MicrowaveBackend, 3)]
)
def test_transpile_is_right_or_names_the_clash(kind, level):
    backend = kind(coupling_map=LINE)
    names = [
        "u",
        "ry",
        "rz",
        "p",
        "sx",
        "x",
        "z",
        "cz",
        "swap",
        "ccx",
        "measure",
        "delay",
        "sfq",
        "sfq2",
        "unitary",
    ]
    refused = []
    for gate in [*map(own, names), own("mcx", 4), own("qft", 3), own("u", 3)]:
        circuit, expected = tempting(gate)
        try:
            ours = transpile(circuit, backend, optimization_level=level, seed_transpiler=1)
        except TranspilerError as error:
            assert f"named '{gate.name}'" in str(error)
            refused.append(gate.name)
            ours = transpile(without_name_clashes(circuit), backend, optimization_level=level)
        assert Operator.from_circuit(ours).equiv(expected, atol=1e-6), gate.name
    assert "ccx" in refused
    assert level > 0 or set(refused) <= {"ccx", "mcx", "unitary"}


@pytest.mark.parametrize("kind", [SFQBackend, MicrowaveBackend])
@pytest.mark.parametrize("name", ["u", "ry", "p", "measure", "sfq"])
def test_clashes_in_definitions_and_control_flow(kind, name):
    backend, gate = kind(), own(name)
    outer = Gate("outer", 1, [])
    outer.definition = QuantumCircuit(1)
    outer.definition.append(gate, [0])
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(2)), circuit.if_test((0, 0)):
        circuit.append(outer, [0])
    circuit.measure(0, 0)
    expected = Statevector(gate.definition.repeat(2)).probabilities()[1]
    for route in (circuit, *(transpile(circuit, backend, optimization_level=level) for level in (0, 2))):
        assert ones(backend, route) == pytest.approx(expected, abs=0.03)


def test_a_clash_under_a_control_and_with_a_free_parameter(backend):
    angle, block = Parameter("angle"), QuantumCircuit(1, name="ry")
    block.rx(2 * angle, 0)
    circuit, plain = QuantumCircuit(2), QuantumCircuit(2)
    circuit.append(block.to_gate(), [0])
    circuit.append(AnnotatedOperation(own("x"), ControlModifier(1)), [0, 1])
    plain.rx(0.6, 0)
    plain.cu(0.7, 0.3, 0.2, 0, 0, 1)
    template = PassManager([LowerToSFQ(backend)]).run(circuit)
    assert Operator(template.assign_parameters([0.3])).equiv(Operator(plain))


@pytest.mark.parametrize("level", range(4))
def test_openqasm_gates_keep_their_own_definitions(backend, level):
    text = "gate u a { U(1, 0, 0) a; } gate p(t) a { U(t, 0, 0) a; u a; } qreg q[1]; creg c[1]; p(0.5) q[0];"
    circuit = qasm2.loads(f"OPENQASM 2.0; {text} measure q -> c;")
    for route in (circuit, transpile(circuit, backend, optimization_level=level)):
        assert ones(backend, route) == pytest.approx(np.sin(0.75) ** 2, abs=0.03)


@pytest.mark.parametrize("level", range(4))
def test_a_file_may_define_a_standard_gate_as_it_is(level):
    swap = "gate swap a, b { cx a, b; cx b, a; cx a, b; } gate ccz a, b, c { h c; ccx a, b, c; h c; }"
    body = "qreg q[4]; h q[0]; swap q[0], q[1]; swap q[0], q[1]; ccz q[0], q[1], q[2];"
    circuit = qasm2.loads(f'OPENQASM 2.0; include "qelib1.inc"; {swap} {body}')
    ours = transpile(circuit, SFQBackend(coupling_map=LINE), optimization_level=level)
    assert Operator.from_circuit(ours).equiv(Operator(circuit), atol=1e-6)


@pytest.mark.parametrize("name", ["x", "delay", "sfq2"])
def test_a_standard_name_with_no_definition_is_refused(backend, name):
    circuit = QuantumCircuit(1)
    circuit.append(Gate(name, 1, []), [0])
    for attempt in (backend.run, lambda c: transpile(c, backend, optimization_level=0)):
        with pytest.raises(TranspilerError, match=f"'{name}'.*no definition"):
            attempt(circuit)
