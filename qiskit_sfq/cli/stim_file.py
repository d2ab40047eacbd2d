"""Reading a Stim circuit, however the file was saved."""

from __future__ import annotations

import re
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit_sfq._support import checks
from qiskit_sfq._support.extras import require
from qiskit_sfq._support.files import read_bytes
from qiskit_sfq._support.text import decode, plain

if TYPE_CHECKING:
    import stim

MAX_FILE_BYTES, MAX_DEPTH = 2**24, 20
_BRACES = re.compile(r"(?i)^\s*repeat\b[^{]*\{|^\s*\}")


def read_stim(path: Path) -> stim.Circuit:
    """A circuit that can be played. Any fault is a one-line ValueError that names the file."""
    require("stim", "qec", f"Reading a Stim circuit ({path})")
    import stim

    from qiskit_sfq.qec.circuits import used_qubits

    text = plain(decode(read_bytes(path, "Stim circuit", MAX_FILE_BYTES)))
    if (
        max(accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", text)), default=0)
        > MAX_DEPTH
    ):
        raise ValueError(f"{path}: repeats lie more than {MAX_DEPTH} deep")
    try:
        circuit = stim.Circuit(text)
        used_qubits(circuit)
    except (ValueError, IndexError) as error:
        # Stim does not say where a fault is.
        for number, line in enumerate(text.split("\n"), 1):
            with checks.place(f"{path}:{number}"):
                _check_line(line)
        raise ValueError(f"{path}: {_cause(error)}") from None
    return circuit


def _check_line(line: str) -> None:
    import stim

    from qiskit_sfq.qec.circuits import check_playable

    try:
        instructions = stim.Circuit(_BRACES.sub("", line))
    except (ValueError, IndexError) as error:
        raise ValueError(f"Stim cannot read {line.strip()[:40]!r}: {_cause(error)}") from None
    for instruction in instructions:
        if isinstance(instruction, stim.CircuitInstruction):
            check_playable(instruction)


def _cause(error: Exception) -> str:
    # Stim quotes a single byte of the character, which Python then fails to decode.
    return (
        "it has a character that is not ASCII"
        if isinstance(error, UnicodeError)
        else str(error).split("\n")[0]
    )
