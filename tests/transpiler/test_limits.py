"""The stated limits on nesting and expansion: what is at them runs, and what is beyond is refused."""

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import AnnotatedOperation, Gate, PowerModifier
from qiskit.circuit.library import XGate
from qiskit.transpiler import TranspilerError

from qiskit_sfq import MicrowaveBackend
from qiskit_sfq.transpiler.limits import MAX_DEFINITION_DEPTH, MAX_NESTING, check_size


def chain(depth, calls=1):
    """OpenQASM gates that each call the one before."""
    gates = [f"gate g{n} a {{ {f'g{n - 1} a; ' * calls}}}" for n in range(1, depth)]
    first = "gate g0 a { U(pi, 0, pi) a; }"
    return qasm2.loads(f"OPENQASM 2.0; {first} {' '.join(gates)} qreg q[1]; creg c[1]; g{depth - 1} q[0];")


def inside_ifs(circuit, depth):
    for _ in range(depth):
        body, circuit = circuit, circuit.copy_empty_like()
        circuit.if_test((circuit.clbits[0], 0), body, circuit.qubits, circuit.clbits)
    return circuit


def test_a_circuit_at_both_limits_runs(backend):
    circuit = inside_ifs(chain(MAX_DEFINITION_DEPTH), MAX_NESTING)
    circuit.measure(0, 0)
    assert backend.run(circuit, shots=20, seed_simulator=1).result().get_counts() == {"1": 20}


def test_deeper_circuits_are_refused_on_every_route(backend):
    cases = {
        "nested more than": inside_ifs(chain(1), MAX_NESTING + 1),
        "defined by": chain(MAX_DEFINITION_DEPTH + 1),
    }
    for message, circuit in cases.items():
        for attempt in (
            backend.run,
            backend.export,
            MicrowaveBackend().report,
            lambda c: transpile(c, backend),
        ):
            with pytest.raises(TranspilerError, match=message):
                attempt(circuit)
    with pytest.raises(TranspilerError, match="defined by"):
        backend.run(chain(2000))


def test_depth_counts_where_a_gate_is_met_again():
    circuit = chain(MAX_DEFINITION_DEPTH)
    outer = Gate("outer", 1, [])
    outer.definition = QuantumCircuit(1)
    outer.definition.append(circuit.data[0].operation, [0])
    circuit.append(outer, [0])
    with pytest.raises(TranspilerError, match="defined by"):
        check_size(circuit)


def test_doubling_gates_are_counted_without_expanding_them(backend):
    check_size(chain(21, calls=2))
    gate = XGate()
    for number in range(30):
        body = QuantumCircuit(1)
        body.append(gate, [0]), body.append(gate, [0])
        gate = Gate(f"g{number}", 1, [])
        gate.definition = body
    power = QuantumCircuit(1)
    power.append(AnnotatedOperation(XGate(), PowerModifier(10**9)), [0])
    for circuit in (chain(22, calls=2), chain(30, calls=2), body, power):
        with pytest.raises(TranspilerError, match="more than 2,000,000"):
            backend.run(circuit)


@pytest.mark.parametrize("outer, inner", [(2000, 2000), (1, 10**9)])
def test_nested_loops_are_counted_before_unrolling(backend, outer, inner):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(outer)) as first, circuit.for_loop(range(inner)) as second:
        circuit.rx(first + second, 0)
    for attempt in (backend.run, lambda c: transpile(c, backend)):
        with pytest.raises(TranspilerError, match="unrolls to more than"):
            attempt(circuit)
