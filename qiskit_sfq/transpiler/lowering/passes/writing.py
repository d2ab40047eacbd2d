"""Turning what synthesis plays back into the instructions of a Qiskit circuit."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Sequence

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import CZGate

from qiskit_sfq.program.operations import CZ
from qiskit_sfq.synthesis import su2
from qiskit_sfq.transpiler.gates.pair import SFQPairGate, restore_either
from qiskit_sfq.transpiler.gates.single import compiled_gate, restore
from qiskit_sfq.transpiler.gates.text import to_text
from qiskit_sfq.transpiler.lowering.barriers import holds_all
from qiskit_sfq.transpiler.lowering.output import Chosen, Item, Lowered
from qiskit_sfq.transpiler.lowering.passes.form import Given, Step
from qiskit_sfq.transpiler.lowering.passes.synthesis import PlayedPair, Synthesized, Turned
from qiskit_sfq.transpiler.lowering.passes.wire import Played
from qiskit_sfq.transpiler.walk import JUMPS

_CZ = CZGate()


def write(source: QuantumCircuit, qubits: Sequence[int], body: Synthesized, digest: str | None) -> Lowered:
    """``qubits`` numbers the source's qubits. New gates record ``digest`` as their circuit's."""
    qubit_of, instructions, items = dict(zip(qubits, source.qubits)), list(source.data), list[Item]()
    for item in body.items:
        if isinstance(item, Played):
            items.append(
                Chosen(
                    (qubit_of[item.qubit],), item.schedule, item.ideal, item.stamp._replace(circuit=digest)
                )
            )
        elif isinstance(item, PlayedPair):
            gate = SFQPairGate(
                item.gate.schedule, item.before, item.after, item.stamp._replace(circuit=digest)
            )
            items.append(CircuitInstruction(gate, [qubit_of[qubit] for qubit in item.qubits]))
        elif isinstance(item, Turned):
            assert item.step.position is not None
            items.append(_turned(instructions[item.step.position], item))
        elif not isinstance(item, Step):
            (control, _, position), bodies = item
            flow = instructions[position].operation
            blocks = [
                write(block, control.qubits, one, digest).circuit() for block, one in zip(flow.blocks, bodies)
            ]
            items.append(instructions[position].replace(operation=flow.replace_blocks(blocks)))
        elif item.position is not None:
            instruction = instructions[item.position]
            if isinstance(item.operation, Given):
                instruction = instruction.replace(operation=restore_either(instruction.operation))
            items.append(instruction)
        elif isinstance(item.operation, CZ):
            items.append(CircuitInstruction(_CZ, [qubit_of[qubit] for qubit in item.qubits]))
        else:
            barrier = CircuitInstruction(
                Barrier(len(item.qubits)), [qubit_of[qubit] for qubit in item.qubits]
            )
            items += [] if holds_all(items[-1:], barrier) else [barrier]
    jump = [instruction for instruction in instructions[-1:] if instruction.name in JUMPS]
    return Lowered(source, items + jump, body.global_phase)


def digest_of(body: Synthesized) -> str:
    """A name for what each qubit does and when. Last measurements may come and go without changing it."""
    done = defaultdict[int, list[object]](list)
    for item in body.items:
        if isinstance(item, Played):
            done[item.qubit].append(item.stamp.start)
        elif isinstance(item, (PlayedPair, Turned)):
            for qubit in item.qubits if isinstance(item, PlayedPair) else item.step.qubits:
                done[qubit].append(item.stamp.start)
        elif not isinstance(item, Step):
            for qubit in item[0].control.qubits:
                done[qubit].append([digest_of(inner) for inner in item[1]])
        elif (kind := type(item.operation).__name__) != "Barrier":
            for qubit in item.qubits:
                done[qubit].append(item.operation.stamp.start if isinstance(item.operation, Given) else kind)
    for events in done.values():
        while events[-1:] == ["Measure"]:
            events.pop()
    text = repr(sorted((qubit, events) for qubit, events in done.items() if events))
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _turned(instruction: CircuitInstruction, item: Turned) -> CircuitInstruction:
    gate, turn = restore(instruction.operation), su2.as_matrix(item.turn)
    ideal, text = turn @ gate.to_matrix() @ turn.conj().T, to_text(gate.schedule, item.stamp)
    return instruction.replace(operation=compiled_gate(gate.schedule, ideal, text, item.stamp, gate.label))
