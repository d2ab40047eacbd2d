"""From a Stim circuit to a Qiskit one.

A few of Stim's gates have a twin in Qiskit, and Stim itself breaks the others into those.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import stim
from qiskit import QuantumCircuit
from qiskit.circuit import ForLoopOp, Qubit

# Each gate's method of a QuantumCircuit.
_TWINS = {
    "H": "h",
    "X": "x",
    "Y": "y",
    "Z": "z",
    "S": "s",
    "S_DAG": "sdg",
    "SQRT_X": "sx",
    "SQRT_X_DAG": "sxdg",
    "CX": "cx",
    "CZ": "cz",
    "R": "reset",
}
_ANNOTATIONS = {"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS"}
_CONTROLLED_BY = {"CX", "CY", "CZ"}, {"XCZ", "YCZ", "CZ"}
MAX_WRITTEN_OUT = 1_000_000


class Origin(NamedTuple):
    """Where one Qiskit instruction came from."""

    place: int
    """The index of the Stim instruction in its own block."""
    group: int
    """The index in that instruction's ``target_groups()``."""
    played: stim.CircuitInstruction | None
    """What the Qiskit instruction does, as one gate on Stim's qubits. None for a loop."""
    body: tuple[Origin, ...] = ()
    """For a loop, the origin of each instruction in it."""


class Translation(NamedTuple):
    """A Qiskit circuit, Stim's number for each of its qubits, and the origin of each instruction."""

    circuit: QuantumCircuit
    qubits: list[int]
    origins: tuple[Origin, ...]


def to_qiskit(circuit: stim.Circuit) -> QuantumCircuit:
    """A Stim circuit as a Qiskit one, with its repeats written out.

    The qubits that it uses, in rising order, become 0, 1, 2 and so on. Measurement k writes bit k, and a
    ``TICK`` is a barrier. Detectors and observables are left out: Stim's ``compile_m2d_converter`` finds
    them from the bits. A measurement of several qubits is played as CX gates onto the first of them, and
    an inverted result as an X on each side of the measurement.

    Args:
        circuit: Clifford gates, measurements, resets and Pauli gates that depend on a result, up to a
            million with the repeats. Noise and sweep bits are refused.
    """
    return translate(circuit, loops=False).circuit


def translate(circuit: stim.Circuit, *, loops: bool = True) -> Translation:
    """As :func:`to_qiskit`, but a repeat can stay a loop, each turn of which writes the same bits."""
    qubits = used_qubits(circuit)
    if not loops and (size := _size(circuit)) > MAX_WRITTEN_OUT:
        raise ValueError(
            f"with its repeats written out the circuit has {size:,} operations, and the limit is "
            f"{MAX_WRITTEN_OUT:,}: use fewer rounds"
        )
    out = QuantumCircuit(len(qubits), _bits(circuit) if loops else circuit.num_measurements)
    writer = _Writer(dict(zip(qubits, out.qubits)), iter(range(out.num_clbits)), loops)
    return Translation(out, qubits, writer.block(circuit, out, []))


def used_qubits(circuit: stim.Circuit) -> list[int]:
    """Stim's numbers of the qubits that a playable circuit acts on, in rising order."""
    if not isinstance(circuit, stim.Circuit):
        raise TypeError(
            f"circuit must be a stim.Circuit, got a {type(circuit).__name__}; "
            "for a file use stim.Circuit.from_file(path)"
        )
    used: set[int] = set()
    for instruction in _instructions(circuit):
        check_playable(instruction)
        if instruction.name not in {*_ANNOTATIONS, "MPAD"}:
            used.update(t.qubit_value for t in instruction.targets_copy() if t.qubit_value is not None)
    if not used:
        raise ValueError("the Stim circuit has no gate, measurement or reset")
    return sorted(used)


def used_pairs(circuit: stim.Circuit) -> dict[tuple[int, int], stim.CircuitInstruction]:
    """The pairs that need a coupler, in the chip's numbers, each with the first gate that needs it."""
    number = {qubit: index for index, qubit in enumerate(used_qubits(circuit))}
    pairs: dict[tuple[int, int], stim.CircuitInstruction] = {}
    for instruction in _instructions(circuit):
        for single in _singles(instruction):
            for step in _steps(single):
                ends = sorted(number[t.value] for t in step.targets_copy() if _is_qubit(step, t))
                if len(ends) == 2:
                    pairs.setdefault((ends[0], ends[1]), single)
    return pairs


def check_playable(instruction: stim.CircuitInstruction) -> None:
    """Refuse noise, and gates that depend on a sweep bit or act on a result."""
    gate = stim.gate_data(instruction.name)
    is_measurement = gate.produces_measurements and not gate.name.startswith("HERALDED")
    if any(instruction.gate_args_copy()) if is_measurement else gate.is_noisy_gate:
        raise ValueError(
            f"'{_short(instruction)}' has noise, but the noise comes from the chip: "
            "give the circuit without it, as Stim's circuit.without_noise() does"
        )
    if any(target.is_sweep_bit_target for target in instruction.targets_copy()):
        raise ValueError(
            f"'{_short(instruction)}' cannot be played, as a sweep bit has no value here: "
            "write the Pauli gate itself, or leave it out"
        )
    # A result can only be a control in the Z basis.
    for place, target in enumerate(instruction.targets_copy() if gate.is_two_qubit_gate else ()):
        if target.is_measurement_record_target and gate.name not in _CONTROLLED_BY[place % 2]:
            raise ValueError(f"'{_short(instruction)}' cannot be played, as a gate cannot change a result")


class _Writer(NamedTuple):
    """What all the blocks of one translation share."""

    qubits: dict[int, Qubit]
    free_bits: Iterator[int]
    loops: bool

    def block(self, source: stim.Circuit, out: QuantumCircuit, record: list[int]) -> tuple[Origin, ...]:
        """Append to ``out``. ``record`` lists the bits of the latest results that can still be read."""
        origins: list[Origin] = []
        for place, item in enumerate(source):
            if isinstance(item, stim.CircuitInstruction):
                for group, single in enumerate(_singles(item)):
                    for step in _steps(single):
                        self._append(step, out, record)
                        origins.append(Origin(place, group, step))
            elif self.loops:
                body, inner = QuantumCircuit(out.qubits, out.clbits), item.body_copy()
                if inner.num_measurements:
                    record.clear()
                origins.append(Origin(place, 0, None, self.block(inner, body, record)))
                out.append(ForLoopOp(range(item.repeat_count), None, body), out.qubits, out.clbits)
            elif _size(inner := item.body_copy()):
                for _ in range(item.repeat_count):
                    origins += self.block(inner, out, record)
        return tuple(origins)

    def _append(self, step: stim.CircuitInstruction, out: QuantumCircuit, record: list[int]) -> None:
        targets = step.targets_copy()
        qubits = [self.qubits[t.value] for t in targets if _is_qubit(step, t)]
        results = [t.value for t in targets if t.is_measurement_record_target]
        if step.name == "TICK":
            out.barrier()
        elif step.name == "M":
            record.append(next(self.free_bits))
            out.measure(qubits[0], record[-1])
        elif step.name == "MPAD":
            record.append(next(self.free_bits))
            out.store(out.clbits[record[-1]], bool(targets[0].value))
        elif results:
            if -results[0] > len(record):
                raise ValueError(
                    f"'{step}' reads a result from before the circuit's start, or across the start of a "
                    "repeat's turn. For the latter, write the repeats out with Stim's circuit.flattened()"
                )
            with out.if_test((out.clbits[record[results[0]]], 1)):
                (out.x if step.name == "CX" else out.z)(qubits[0])
        else:
            getattr(out, _TWINS[step.name])(*qubits)


def _singles(instruction: stim.CircuitInstruction) -> list[stim.CircuitInstruction]:
    """An instruction for each of its groups of targets."""
    name = instruction.name
    if name in _ANNOTATIONS:
        return []
    if name == "TICK":
        return [instruction]
    groups = instruction.target_groups()
    if stim.gate_data(name).takes_pauli_targets:
        groups = [[part for t in group for part in (stim.target_combiner(), t)][1:] for group in groups]
    return [stim.CircuitInstruction(name, group) for group in groups]


def _steps(single: stim.CircuitInstruction) -> list[stim.CircuitInstruction]:
    """One gate as those that we have a twin for."""
    targets = single.targets_copy()
    if targets and all(target.is_measurement_record_target for target in targets):
        return []
    if any(t.is_inverted_result_target and t.is_qubit_target for t in targets):
        # Stim cannot break these up.
        steps = _steps(stim.CircuitInstruction(single.name, [t.value for t in targets]))
        if sum(t.is_inverted_result_target for t in targets) % 2:
            at = [step.name for step in steps].index("M")
            flip = stim.CircuitInstruction("X", steps[at].targets_copy())
            steps[at : at + 1] = flip, steps[at], flip
        return steps
    if single.name in {*_TWINS, "M", "MPAD", "TICK"}:
        return [single]
    alone = stim.Circuit()
    alone.append(single)
    parts = [part for whole in _instructions(alone.decomposed()) for part in _singles(whole)]
    return [step for part in parts for step in _steps(part)]


def _is_qubit(step: stim.CircuitInstruction, target: stim.GateTarget) -> bool:
    return target.is_qubit_target and step.name != "MPAD"


def _instructions(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """Each instruction as it is written, so those of a repeat come once."""
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from _instructions(item.body_copy())
        else:
            yield item


def _bits(circuit: stim.Circuit) -> int:
    return sum(instruction.num_measurements for instruction in _instructions(circuit))


def _size(circuit: stim.Circuit) -> int:
    return sum(
        item.repeat_count * _size(item.body_copy())
        if isinstance(item, stim.CircuitRepeatBlock)
        else len(_singles(item))
        for item in circuit
    )


def _short(instruction: stim.CircuitInstruction) -> str:
    text = str(instruction)
    return text if len(text) <= 60 else text[:56] + " ..."
