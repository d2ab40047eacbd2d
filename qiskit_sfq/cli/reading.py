"""Reading a circuit from OpenQASM 2, OpenQASM 3 or QPY, however the file was saved."""

from __future__ import annotations

import codecs
import contextlib
import io
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_sfq._extras import require

MAX_FILE_BYTES = 2**28
MAX_DECLARED_BITS = 100_000
# The UTF-32 marks come first, as one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT_OR_STRING = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?\*/', re.DOTALL)


def read_circuit(path: Path) -> QuantumCircuit:
    """The one circuit in a file. Any fault is a one-line ValueError that names the file."""
    with open(path, "rb") as file:
        raw = file.read(MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes, the limit for a circuit")
    if raw.startswith(b"QISKIT"):
        return _read_qpy(path, raw)
    text = _without_comments(_decode(raw))
    if not text.strip():
        raise ValueError(f"{path} holds no circuit")
    if stray := re.search("[\0\ufffd]", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise ValueError(f"{path}:{line}: not OpenQASM text in UTF-8 or UTF-16, and not QPY")
    declared = sum(int(size) for size in re.findall(r"\b(?:[qc]reg\s+\w+|(?:qu)?bit)\s*\[\s*(\d+)", text))
    if declared > MAX_DECLARED_BITS:
        raise ValueError(
            f"{path} declares {declared:,} qubits and bits, and the limit is {MAX_DECLARED_BITS:,}"
        )
    is_version_3 = (
        re.search(r"OPENQASM\s+3|stdgates\.inc|^\s*qubit\b", text, re.MULTILINE) and "OPENQASM 2" not in text
    )
    text = _rename_own_gates(text)
    circuit = _read_qasm3(path, text) if is_version_3 else _read_qasm2(path, text)
    circuit.name = path.stem
    return circuit


def _decode(raw: bytes) -> str:
    """Bytes of a legacy code page become U+FFFD, which is harmless in a comment."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:200]:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    text = raw.decode(encoding or "utf-8", errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a"))


def _without_comments(text: str) -> str:
    """The text with the same line numbers."""
    return _COMMENT_OR_STRING.sub(lambda m: m[0] if m[0][0] == '"' else " " + "\n" * m[0].count("\n"), text)


def _rename_own_gates(text: str) -> str:
    """Qiskit goes by a gate's name, so it would ignore the file's own definition of, say, ``sx``."""
    taken = {
        *get_standard_gate_name_mapping(),
        *(gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
        "sfq",
        "unitary",
    }
    for name in taken.intersection(re.findall(r"\bgate\s+(\w+)", text)):
        text = re.sub(rf'"[^"\n]*"|\b({name})\b', lambda m: f"{m[1]}_own" if m[1] else m[0], text)
    return text


def _read_qasm2(path: Path, text: str) -> QuantumCircuit:
    # Qiskit writes gates that the original qelib1.inc lacks.
    extras = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    try:
        return qasm2.loads(
            text,
            include_path=(path.parent,),
            custom_instructions=extras,
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except qasm2.QASM2ParseError as error:
        message = re.sub(r"^<input>:(\d+),\d+:", r"\1:", error.message)
        raise ValueError(f"{path}:{'' if message[:1].isdigit() else ' '}{message}") from None


def _read_qasm3(path: Path, text: str) -> QuantumCircuit:
    require("qiskit_qasm3_import", "qasm3", f"Reading OpenQASM 3 ({path})")
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            return qasm3.loads(text)
    # The importer lets its parser's and Qiskit's own errors through, of many types.
    except Exception as error:
        message = str(getattr(error, "message", error))
        if place := re.match(r"L?(\d+)[,:]C?\d+: (.*)", message, re.DOTALL):
            raise ValueError(f"{path}:{place[1]}: {place[2]}") from None
        token = getattr(next(iter(getattr(error.__cause__, "args", ())), None), "offendingToken", None)
        where = (
            f"{token.line}: unexpected {token.text!r}" if token else f" {message or 'not valid OpenQASM 3'}"
        )
        raise ValueError(f"{path}:{where}") from None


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
