"""Reading a circuit from OpenQASM 2, OpenQASM 3 or QPY, however the file was saved."""

from __future__ import annotations

import contextlib
import io
import re
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_sfq import _checks
from qiskit_sfq._extras import require
from qiskit_sfq._files import read_bytes
from qiskit_sfq.cli.qasm_source import MAX_FILE_BYTES, Source

MAX_DECLARED_BITS = 100_000
_DECLARATION = re.compile(r"\b(?:[qc]reg\s+\w+|(?:qu)?bit)\s*\[\s*(\d+)")
_LIBRARY_GATES = {
    *get_standard_gate_name_mapping(),
    *(gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
}


def read_circuit(path: Path) -> QuantumCircuit:
    """The one circuit in a file. Any fault is a one-line ValueError that names the file."""
    raw = read_bytes(path, "circuit", MAX_FILE_BYTES)
    if raw.startswith(b"QISKIT"):
        return _read_qpy(path, raw)
    source = Source(path, raw)
    text = source.text.strip()
    if not text:
        raise ValueError(f"{path} holds no circuit")
    if text.startswith("{"):
        raise ValueError(
            f"{path} is JSON, not a circuit; a chip goes after --chip, and a table after --table"
        )
    if (declared := sum(map(int, _DECLARATION.findall(text)))) > MAX_DECLARED_BITS:
        raise ValueError(
            f"{path} declares {declared:,} qubits and bits, and the limit is {MAX_DECLARED_BITS:,}"
        )
    # Qiskit goes by a gate's name, so it would ignore the file's own definition of, say, sx.
    source.rename_gates({*_LIBRARY_GATES, "sfq", "unitary"})
    stated = re.search(r"\bOPENQASM\s+(\d)", text)
    is_version_3 = stated[1] == "3" if stated else re.search(r"stdgates\.inc|\bqubit\s*[\[\s]", text)
    circuit = _read_qasm3(source) if is_version_3 else _read_qasm2(source)
    circuit.name = path.stem
    return circuit


def _read_qasm2(source: Source) -> QuantumCircuit:
    try:
        # Qiskit writes gates that the original qelib1.inc lacks.
        return qasm2.loads(
            source.text,
            include_path=(),
            custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except qasm2.QASM2ParseError as error:
        raise _fault(source, error.message.removeprefix("<input>:"), "qelib1.inc") from None


def _read_qasm3(source: Source) -> QuantumCircuit:
    require("qiskit_qasm3_import", "qasm3", f"Reading OpenQASM 3 ({source.path})")
    import openqasm3
    from qiskit_qasm3_import import convert

    try:
        with contextlib.redirect_stderr(io.StringIO()):
            program = openqasm3.parse(source.text)
        circuit = convert(program)
    except (RecursionError, MemoryError):
        raise
    # The importer lets its parser's and Qiskit's own errors through, of many types.
    except Exception as error:
        message = str(getattr(error, "message", error)) or "not valid OpenQASM 3"
        if token := getattr(next(iter(getattr(error.__cause__, "args", ())), None), "offendingToken", None):
            message = f"{token.line},0: unexpected {token.text!r}"
        raise _fault(source, message, "stdgates.inc") from None
    _warn_of_integer_division(source, program)
    return circuit


def _fault(source: Source, message: str, library: str) -> ValueError:
    """A parser's message, with the file and the line, and with the cause if that is a missing include."""
    place = str(source.path)
    if found := re.match(r"L?(\d+)[,:]C?\d+: (.*)", message, re.DOTALL):
        place, message = source.place(int(found[1])), found[2]
    gate = re.search(r"'(\w+)'", message)
    if gate and gate[1] in _LIBRARY_GATES and "defin" in message and library not in source.text:
        message = f'the gate {gate[0]} is not defined: put include "{library}"; before it'
    return ValueError(f"{place}: {message}")


def _warn_of_integer_division(source: Source, program: Any) -> None:
    """In OpenQASM 3, 1/2 is 0."""
    from openqasm3 import ast, visitor

    def whole(node: Any) -> int | None:
        """The value of an expression that holds only whole numbers."""
        if isinstance(node, ast.IntegerLiteral):
            return int(node.value)
        if isinstance(node, ast.UnaryExpression) and node.op.name == "-":
            return None if (value := whole(node.expression)) is None else -value
        if not isinstance(node, ast.BinaryExpression):
            return None
        left, right = whole(node.lhs), whole(node.rhs)
        if left is None or right is None:
            return None
        if node.op.name != "/":
            return {"+": left + right, "-": left - right, "*": left * right}.get(node.op.name)
        if right and left % right:
            lossy.append((node.span.start_line, left, right))
        return left // right if right else None

    class Divisions(visitor.QASMVisitor):
        def visit_BinaryExpression(self, node: Any) -> None:
            whole(node)

    lossy: list[tuple[int, int, int]] = []
    Divisions().visit(program)
    if lossy:
        line, left, right = lossy[0]
        others = f" ({len(lossy) - 1:,} more divisions are like it)" if len(lossy) > 1 else ""
        _checks.warn(
            f"{source.place(line)}: in OpenQASM 3, {left}/{right} divides whole numbers and drops the "
            f"remainder; for {left / right:g} write {left}.0/{right}{others}"
        )


def _read_qpy(path: Path, raw: bytes) -> QuantumCircuit:
    try:
        circuits = qpy.load(io.BytesIO(raw))
    except (KeyboardInterrupt, SystemExit):
        raise
    # A damaged file can raise anything, even a panic from Qiskit's Rust code.
    except BaseException as error:
        raise ValueError(f"{path} is not a QPY file that this Qiskit can read: {error}") from None
    if len(circuits) != 1:
        raise ValueError(f"{path} holds {len(circuits)} circuits; the command line takes one")
    return circuits[0]
