"""Faults in Qiskit and its neighbours that would reach a user as a wrong answer or a panic."""

import io
from itertools import permutations

import numpy as np
import pytest
from oracles import QISKIT_1
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, PassManager, TranspilerError
from qiskit.transpiler.passes import SabreSwap

from qiskit_sfq import LowerToSFQ, MicrowaveBackend, SFQBackend

LINE = [(0, 1), (1, 2)]
BACKENDS = [SFQBackend(coupling_map=LINE), MicrowaveBackend(coupling_map=LINE)]


def outcome(backend, circuit):
    counts = backend.run(circuit, shots=30, seed_simulator=1).result().get_counts()
    assert max(counts.values()) > 25
    return max(counts, key=counts.get)


def triangle_with_break(also=lambda circuit: None):
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    with circuit.for_loop(range(2)):
        also(circuit)
        circuit.cx(0, 1), circuit.cx(1, 2), circuit.cx(0, 2)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    circuit.measure(range(3), range(3))
    return circuit


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_break_in_a_routed_loop(backend, level):
    routed = transpile(triangle_with_break(), backend, optimization_level=level, seed_transpiler=1)
    assert outcome(backend, routed) == outcome(backend, transpile(routed, backend)) == "011"


def test_only_a_loop_routed_without_our_stages_gives_a_warning(recwarn):
    for backend in BACKENDS:
        qpy.dump(transpile(triangle_with_break(), backend, seed_transpiler=1), buffer := io.BytesIO())
        assert outcome(backend, qpy.load(io.BytesIO(buffer.getvalue()))[0]) == "011"
    assert not [warning for warning in recwarn if "router" in str(warning.message)]
    with pytest.warns(UserWarning, match="router.*backend="):
        backend.run(transpile(triangle_with_break(), target=backend.target, seed_transpiler=1))


def test_a_break_after_a_router_of_ones_own():
    backend, circuit = BACKENDS[0], triangle_with_break()
    passes = [SabreSwap(CouplingMap.from_line(3), seed=1), LowerToSFQ(backend)]
    assert outcome(backend, PassManager(passes).run(circuit)) == "011"


def random_jumps(rng, width=5):
    """Two nested loops of X and CX with jumps, and the bits that plain Python says they leave."""
    circuit, used = QuantumCircuit(width, width), [int(q) for q in rng.choice(width, 3, replace=False)]
    pairs = list(permutations(used, 2))

    def body(depth):
        steps = []
        for _ in range(4):
            control, target = pairs[rng.integers(len(pairs))]
            circuit.cx(control, target), circuit.x(control)
            steps.append(("gates", control, target))
            if (draw := rng.random()) < 0.4:
                jump = ["break_loop", "continue_loop"][rng.integers(2)]
                circuit.measure(target, 0)
                with circuit.if_test((0, 1)):
                    circuit.cx(target, control)
                    getattr(circuit, jump)()
                steps.append((jump, control, target))
            elif draw < 0.55 and depth == 0:
                with circuit.for_loop(range(3)):
                    steps.append(("loop", body(1), None))
        return steps

    def loop(steps):
        for _ in range(3):
            for kind, first, second in steps:
                if kind == "loop":
                    loop(first)
                elif kind == "gates":
                    bits[second] ^= bits[first]
                    bits[first] ^= 1
                elif bits[second]:
                    bits[first] ^= 1
                    if kind == "break_loop":
                        return
                    break

    bits = [0] * width
    with circuit.for_loop(range(3)):
        steps = body(0)
    circuit.measure(range(width), range(width))
    loop(steps)
    return circuit, "".join(map(str, reversed(bits)))


@pytest.mark.parametrize("seed", range(8))
def test_random_routed_jumps_agree_with_plain_python(seed):
    backend = MicrowaveBackend(coupling_map=CouplingMap.from_line(5))
    circuit, expected = random_jumps(np.random.default_rng(seed))
    routed = transpile(circuit, backend, optimization_level=seed % 4, seed_transpiler=seed)
    assert outcome(backend, routed) == expected


def test_a_swap_in_a_loop_with_a_jump_is_refused_only_if_routed():
    circuit = triangle_with_break(lambda c: c.swap(1, 2))
    with pytest.raises(TranspilerError, match="break or a continue.*swap"):
        transpile(circuit, BACKENDS[0], seed_transpiler=1)
    triangle = SFQBackend(coupling_map=[*LINE, (0, 2)])
    for level in (0, 2):
        assert outcome(triangle, transpile(circuit, triangle, optimization_level=level)) == "011"


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_routed_loop_whose_index_is_an_angle(backend, level):
    circuit, plain = QuantumCircuit(3), QuantumCircuit(3)
    with circuit.for_loop(range(2)) as index:
        circuit.cz(2, 1), circuit.rx(index * 0.5, 1)
    for index in range(2):
        plain.cz(2, 1), plain.rx(index * 0.5, 1)
    circuit.swap(2, 0), plain.swap(2, 0)
    routed = transpile(circuit, backend, optimization_level=level, seed_transpiler=1)
    assert backend.report(routed).estimated_fidelity > 0.99
    if "for_loop" not in routed.count_ops():
        assert Operator.from_circuit(routed).equiv(Operator(plain))


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_variable_in_a_loop_whose_index_is_an_angle(backend):
    circuit = QuantumCircuit(2, 2)
    with circuit.for_loop(range(3)) as index:
        circuit.rx(index * np.pi, 0)
        circuit.measure(0, 0)
        with circuit.if_test(expr.logic_not(circuit.add_var("seen", expr.lift(circuit.clbits[0])))):
            circuit.x(1)
    circuit.measure(1, 1)
    assert outcome(backend, circuit) == outcome(backend, transpile(circuit, backend)) == "11"


def test_an_unrolled_body_with_bits_of_its_own(backend):
    index, body, circuit = Parameter("index"), QuantumCircuit(2, 1), QuantumCircuit(2, 2)
    body.rx(index * np.pi, 0)
    body.measure(0, 0)
    with body.if_test((0, 1)):
        body.x(1)
    circuit.for_loop(range(2), index, body, [1, 0], [1])
    circuit.measure(0, 0)
    assert outcome(backend, circuit) == "11"


@pytest.mark.skipif(QISKIT_1, reason="Qiskit 1 has no box")
@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_routed_box(backend, level):
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    with circuit.box(), circuit.for_loop(range(1, 2)) as index:
        circuit.cx(0, 1), circuit.cx(1, 2), circuit.cx(0, 2)
        circuit.rx(index * np.pi, 0)
    circuit.measure(range(3), range(3))
    assert outcome(backend, transpile(circuit, backend, optimization_level=level, seed_transpiler=1)) == "010"


@pytest.mark.parametrize("backend", [SFQBackend(), MicrowaveBackend()])
def test_gates_between_two_conditional_jumps_are_translated(backend):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(2)):
        circuit.ry(np.pi / 4, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
        circuit.h(0), circuit.h(0)
        with circuit.if_test((0, 0)):
            circuit.continue_loop()
    circuit.h(0)
    circuit.measure(0, 0)
    assert (
        outcome(backend, circuit)
        == outcome(backend, transpile(circuit, backend, optimization_level=0))
        == "0"
    )


@pytest.mark.parametrize("value", [np.inf, np.nan])
@pytest.mark.parametrize("gate", ["p", "rx", "rz"])
@pytest.mark.parametrize("backend", [SFQBackend(), MicrowaveBackend()])
def test_angles_that_are_not_finite_are_named_at_any_depth(backend, gate, value):
    flat, wrapped = QuantumCircuit(1), QuantumCircuit(1)
    getattr(flat, gate)(value, 0)
    wrapped.append(flat.to_gate(), [0])
    for circuit in (flat, wrapped):
        circuit.measure_all()
        for level in (None, 0, 1, 2):
            with pytest.raises(TranspilerError, match=f"'{gate}' has the angle {value}"):
                backend.run(circuit) if level is None else transpile(
                    circuit, backend, optimization_level=level
                )
