"""Control-flow blocks keep their meaning on the way through Qiskit's passes."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.classical import expr, types
from qiskit.transpiler import PassManager, TranspilerError

from qiskit_sfq import LowerToSFQ, MicrowaveBackend


def commonest(backend, circuit):
    return backend.run(circuit, shots=20, seed_simulator=1, levels=2).result().get_counts().most_frequent()


def test_a_block_borrows_no_qubit_as_if_it_were_zero(backend):
    circuit = QuantumCircuit(5, 5)
    circuit.x([0, 1, 2, 4])
    with circuit.for_loop(range(1)):
        circuit.mcx([0, 1, 2], 3)
        circuit.z(4)
    circuit.measure(range(5), range(5))
    for ours in (circuit, PassManager([LowerToSFQ(backend)]).run(circuit), transpile(circuit, backend)):
        assert commonest(backend, ours) == "11111"


def counting(jump, in_else=False):
    """The jump is always taken, so the count stays 0."""
    circuit = QuantumCircuit(1, 3)
    count = circuit.add_var("count", expr.lift(0, types.Uint(3)))
    with circuit.for_loop(range(3)):
        circuit.reset(0)
        circuit.y(0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)) as otherwise:
            getattr(circuit, jump)()
        if in_else:
            with otherwise:
                circuit.store(count, expr.bit_or(count, 2))
        else:
            circuit.store(count, expr.bit_or(count, 2))
    circuit.store(circuit.cregs[0], count)
    return circuit


@pytest.mark.parametrize("jump", ["break_loop", "continue_loop"])
def test_a_store_stays_behind_a_jump(backend, jump):
    for one in (backend, MicrowaveBackend()):
        assert commonest(one, counting(jump)) == "000"
        assert commonest(one, transpile(counting(jump, in_else=True), one)) == "000"
        with pytest.raises(TranspilerError, match="store to 'count' ahead of"):
            transpile(counting(jump), one)
