import pytest
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import SFQBackend
from qiskit_sfq.cli.reading import read_circuit
from qiskit_sfq.transpiler.limits import check_size
from qiskit_sfq.transpiler.loops import plain_control_flow

pytest.importorskip("qiskit_qasm3_import")
ROUND = "h q[0]; c[0] = measure q[0];"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "a.qasm").write_text(
            f'OPENQASM 3; include "stdgates.inc"; qubit[1] q; bit[1] c;\n{text}'
        )
        return read_circuit(path)

    return read


def test_a_loop_has_the_bits_that_it_has_from_python(read):
    backend, circuit = SFQBackend(), QuantumCircuit(1, 1)
    with circuit.for_loop(range(1000)):
        circuit.h(0)
        circuit.measure(0, 0)
    both = circuit, read(f"for int i in [1:1000] {{ {ROUND} }}")
    assert len({backend.export(transpile(one, backend)).bits for one in both}) == 1


@pytest.mark.parametrize(
    "body", [ROUND, f"for int j in [0:2] {{ {ROUND} }}", f"{ROUND} if (c[0]) {{ break; }}"]
)
def test_a_million_passes_are_stored_once(body, read):
    check_size(circuit := read(f"for int i in [1:1000000] {{ {body} }}"))
    (loop,) = transpile(circuit, SFQBackend()).get_instructions("for_loop")
    assert len(loop.operation.params[0]) > 1000 and not loop.operation.blocks[0].parameters


@pytest.mark.parametrize(
    ("body", "left"),
    [
        ("rx(i) q[0];", {"rx": 3}),
        ("for int j in [0:9] { rx(i) q[0]; }", {"for_loop": 3}),
        ("for int j in [0:9] { rx(j) q[0]; }", {"for_loop": 1}),
        ("if (c[0]) { rx(i) q[0]; }", {"if_else": 3}),
    ],
)
def test_only_a_loop_that_uses_its_index_is_written_out(body, left, read):
    plain = plain_control_flow(read(f"for int i in [1:3] {{ {body} }}"))
    assert plain.count_ops() == left and not plain.parameters


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def flip(qubit a) { x a; } flip(q[0]);", "subroutines"),
        ("c[0] = c[0] ^ 1;", "assignments"),
    ],
)
def test_what_stim_writes_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(ValueError, match=f"a.qasm:2: .*{cause}.*open_qasm_version=2"):
        read(text)
