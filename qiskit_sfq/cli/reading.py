"""Reading a circuit from OpenQASM 2, OpenQASM 3 or QPY, however the file was saved."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Iterator
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError

from qiskit_sfq._support import checks
from qiskit_sfq._support.extras import require
from qiskit_sfq._support.files import read_bytes
from qiskit_sfq.cli.qasm_source import LIBRARIES, MAX_FILE_BYTES, Source, line_at
from qiskit_sfq.transpiler.guards.gate_names import without_name_clashes
from qiskit_sfq.transpiler.limits import MAX_DEFINITION_DEPTH, check_size

MAX_DECLARED_BITS = 100_000
# The OpenQASM 3 importer writes out every definition as it reads, at a few thousand gates a second.
MAX_NESTED_QASM3_GATES = 50_000
_REGISTER_SIZE = re.compile(r"\b[qc]reg\s+\w+\s*\[\s*(\d+)")
_HUGE_INDEX = re.compile(r"\[\s*[1-9]\d{18}")
_LIBRARY_GATES = {
    *get_standard_gate_name_mapping(),
    *(gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
}


def read_circuit(path: Path) -> QuantumCircuit:
    """The one circuit in a file. Any fault is a one-line ValueError that names the file."""
    raw = read_bytes(path, "circuit", MAX_FILE_BYTES)
    circuit = _read_qpy(path, raw) if raw.startswith(b"QISKIT") else _read_qasm(path, raw)
    try:
        # This comes before anything copies the circuit, as Qiskit copies each definition in full.
        check_size(circuit)
        return without_name_clashes(circuit)
    except TranspilerError as error:
        raise ValueError(f"{path}: {error.message}") from None


def _read_qasm(path: Path, raw: bytes) -> QuantumCircuit:
    source = Source(path, raw)
    text = source.text.strip()
    if not text:
        raise ValueError(f"{path} holds no circuit")
    if text.startswith("{"):
        raise ValueError(
            f"{path} is JSON, not a circuit; a chip goes after --chip, and a table after --table"
        )
    # Qiskit goes by a gate's name, so it would ignore the file's own definition of, say, sx.
    source.rename_gates({*_LIBRARY_GATES, "sfq", "unitary"})
    stated = re.search(r"\bOPENQASM\s+(\d)", text)
    is_version_3 = stated[1] == "3" if stated else re.search(r"stdgates\.inc|\bqubit\s*[\[\s]", text)
    circuit = _read_qasm3(source) if is_version_3 else _read_qasm2(source)
    circuit.name = path.stem
    return circuit


def _read_qasm2(source: Source) -> QuantumCircuit:
    # Qiskit's parser panics at an index of more than 64 bits.
    if huge := _HUGE_INDEX.search(source.text):
        raise ValueError(f"{source.place(line_at(source.text, huge.start()))}: this index is too large")
    _check_declared(source.path, sum(map(int, _REGISTER_SIZE.findall(source.text))))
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

    from qiskit_sfq.cli.qasm3_survey import Survey

    with _qasm3_faults(source):
        program = openqasm3.parse(source.text)
    survey = Survey(program)
    _check_declared(source.path, survey.declared_bits)
    if survey.definition_depth > MAX_DEFINITION_DEPTH:
        raise ValueError(
            f"{source.path}: gates are defined by other gates more than {MAX_DEFINITION_DEPTH} deep"
        )
    if survey.nested_gates > MAX_NESTED_QASM3_GATES:
        raise ValueError(
            f"{source.path}: gate definitions that call one another expand to more than "
            f"{MAX_NESTED_QASM3_GATES:,} gates, which is the limit in OpenQASM 3"
        )
    if survey.lossy_divisions:
        (line, left, right), *others = survey.lossy_divisions
        checks.warn(
            f"{source.place(line)}: in OpenQASM 3, {left}/{right} divides whole numbers and drops the "
            f"remainder; write {left}.0/{right} to keep it"
            + (f" ({len(others):,} more like it)" if others else "")
        )
    try:
        with _qasm3_faults(source):
            return convert(program)
    except ValueError as error:
        if not (survey.unreadable and re.search("SubroutineDefinition|ClassicalAssignment", str(error))):
            raise
        line, construct = survey.unreadable[0]
        raise ValueError(
            f"{source.place(line)}: Qiskit cannot read OpenQASM 3's {construct}. If Stim wrote this file, "
            "give the .stim file, or use circuit.to_qasm(open_qasm_version=2, skip_dets_and_obs=True)"
        ) from None


@contextlib.contextmanager
def _qasm3_faults(source: Source) -> Iterator[None]:
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            yield
    except (RecursionError, MemoryError):
        raise
    # The importer lets its parser's and Qiskit's own errors through, of many types.
    except Exception as error:
        message = str(getattr(error, "message", error)) or "not valid OpenQASM 3"
        if token := getattr(next(iter(getattr(error.__cause__, "args", ())), None), "offendingToken", None):
            message = f"{token.line},0: unexpected {token.text!r}"
        raise _fault(source, message, "stdgates.inc") from None


def _check_declared(path: Path, count: int) -> None:
    if count > MAX_DECLARED_BITS:
        raise ValueError(f"{path} declares {count:,} qubits and bits, and the limit is {MAX_DECLARED_BITS:,}")


def _fault(source: Source, message: str, library: str) -> ValueError:
    """A parser's message, with the file and the line, and with the cause if that is a missing include."""
    place = str(source.path)
    if found := re.match(r"L?(\d+)[,:]C?\d+: (.*)", message, re.DOTALL):
        place, message = source.place(int(found[1])), found[2]
    gate = re.search(r"'(\w+)'", message)
    if re.search("include|imports", message) and any(
        f'"{x}"' in source.text for x in LIBRARIES if x != library
    ):
        message = f'the standard gates of this version of OpenQASM come from include "{library}";'
    elif gate and gate[1] in _LIBRARY_GATES and "defin" in message and library not in source.text:
        message = f'the gate {gate[0]} is not defined: put include "{library}"; before it'
    return ValueError(f"{place}: {message}")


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
    _check_declared(path, circuits[0].num_qubits + circuits[0].num_clbits)
    return circuits[0]
