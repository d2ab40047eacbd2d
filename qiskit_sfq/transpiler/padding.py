"""Telling the delays that a scheduling pass adds from a user's own.

Where ZZ is cancelled, a user's delay makes the compiler keep the circuit's timing and add no decoupling.
Padding should not: it comes from the Target's durations, which are only bounds. So it is dropped.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.transpiler import Target, TranspilerError

from qiskit_sfq.transpiler.gates.single import NAME, restore
from qiskit_sfq.transpiler.guards.delay_units import marks_of
from qiskit_sfq.transpiler.guards.level_mark import take_level
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, rebuilt


def without_padding(circuit: QuantumCircuit, target: Callable[[], Target]) -> QuantumCircuit:
    """The circuit without its delays, if all of them are padding.

    That is known only of a circuit that has been through our stages, which mark the user's own delays.
    """
    names = circuit.count_ops()
    if "delay" not in names or not CONTROL_FLOW.isdisjoint(names):
        return circuit
    marks, gates = marks_of(circuit), (restore(i.operation) for i in circuit.data if i.name == NAME)
    if take_level(circuit)[1]:
        had_no_delays = marks <= {"padding "}
    else:
        had_no_delays = not marks and any(gate.stamp.cancels_zz for gate in gates)
    if had_no_delays and _only_fills_gaps(circuit, target(), bool(marks)):
        return rebuilt(circuit, (instruction for instruction in circuit.data if instruction.name != "delay"))
    return circuit


def _only_fills_gaps(circuit: QuantumCircuit, target: Target, is_marked: bool) -> bool:
    """Whether the delays fill every gap, one in each, and make the circuit no longer.

    Two in one gap are the user's own decoupling. A marked circuit may have been extended at either end.
    """
    padded, bare = defaultdict[Qubit, int](int), defaultdict[Qubit, int](int)
    delayed, has_begun = set[Qubit](), not is_marked
    for instruction in circuit.data:
        if is_marked and instruction.name == "barrier" and (instruction.label or "").startswith("padding "):
            # The padded part begins here, and may have been composed behind another circuit.
            padded |= dict.fromkeys(instruction.qubits, max(bare.values(), default=0))
            has_begun = True
        qubits, ticks = instruction.qubits, _ticks(circuit, instruction, target)
        if ticks is None or (has_begun and len({padded[qubit] for qubit in qubits}) > 1):
            return False
        if instruction.name == "delay":
            if qubits[0] in delayed or not has_begun:
                return False
            delayed.add(qubits[0])
        else:
            bare |= dict.fromkeys(qubits, max((bare[qubit] for qubit in qubits), default=0) + ticks)
            if len(qubits) > 1 or instruction.name in ("measure", "barrier"):
                delayed.difference_update(qubits)
        padded |= {qubit: padded[qubit] + ticks for qubit in qubits}
    end_together = is_marked or len(set(padded.values())) == 1
    return end_together and max(padded.values()) == max(bare.values(), default=0)


def _ticks(circuit: QuantumCircuit, instruction: CircuitInstruction, target: Target) -> int | None:
    """Its length as Qiskit's schedulers take it."""
    if instruction.name == "delay":
        length = instruction.params[0]
        return (
            int(length) if isinstance(length, (int, float)) and instruction.operation.unit == "dt" else None
        )
    try:
        on = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        return target.durations().get(instruction.name, on, unit="dt")
    except TranspilerError:
        return None
