"""A lowered circuit as plain operations on numbered qubits and bits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import CASE_DEFAULT, CircuitInstruction, QuantumCircuit
from qiskit.transpiler import TranspilerError

from qiskit_sfq.simulation.chip import Pulse
from qiskit_sfq.simulation.classical import Expression
from qiskit_sfq.transpiler.prepare import CONTROL_FLOW, JUMPS, check_angles, delay_seconds


@dataclass(slots=True, eq=False)
class Play:
    """A pulse, the unitary that it stands for, and that rotation in words."""

    qubit: int
    pulse: Pulse
    ideal: np.ndarray
    rotation: str
    foreign: bool = False
    """Whether another device's table chose the pulse."""


@dataclass(slots=True, eq=False)
class Phase:
    """A Z rotation that is a change of frame."""

    qubit: int
    angle: float


@dataclass(slots=True, eq=False)
class CZ:
    qubits: tuple[int, ...]


@dataclass(slots=True, eq=False)
class Measure:
    qubit: int
    clbit: int
    final: bool = False
    """Nothing later depends on it, so it can be sampled from the final state."""


@dataclass(slots=True, eq=False)
class Reset:
    qubit: int


@dataclass(slots=True, eq=False)
class Delay:
    qubit: int
    seconds: float


@dataclass(slots=True, eq=False)
class Barrier:
    qubits: tuple[int, ...]


@dataclass(slots=True, eq=False)
class Store:
    place: Expression
    value: Expression
    source: CircuitInstruction


@dataclass(slots=True, eq=False)
class Jump:
    """A break or a continue."""

    source: CircuitInstruction


@dataclass(slots=True, eq=False)
class Control:
    """Control flow. ``test`` is a condition or a switch's target; ``cases`` maps it to a block."""

    name: str
    qubits: tuple[int, ...]
    blocks: list[Block]
    source: CircuitInstruction
    test: Expression | None = None
    cases: dict[int | None, int] | None = None
    indices: Sequence[int] = (0,)
    index_variable: Expression | None = None


Operation = Play | Phase | CZ | Measure | Reset | Delay | Barrier | Store | Jump | Control
PlayMaker = Callable[[CircuitInstruction, int], Play]


@dataclass(slots=True, eq=False)
class Block:
    """Operations, with the circuit that they came from and its bits' numbers in the whole."""

    operations: list[Operation]
    circuit: QuantumCircuit
    qubits: Sequence[int]
    clbits: Sequence[int]

    def walk(self) -> Iterator[Operation]:
        """Every operation once, at any depth."""
        for operation in self.operations:
            yield operation
            if isinstance(operation, Control):
                for block in operation.blocks:
                    yield from block.walk()


@dataclass(slots=True, eq=False)
class Program:
    """A whole circuit. ``active`` lists the qubits on which anything happens, in order."""

    body: Block
    active: list[int]
    global_phase: float


def compile_program(circuit: QuantumCircuit, make_play: PlayMaker, dt: float) -> Program:
    """Number the operations of a lowered circuit. ``make_play`` gives the pulse of a gate."""
    body = _block(circuit, range(circuit.num_qubits), range(circuit.num_clbits), make_play, dt)
    active: set[int] = set()
    for operation in body.walk():
        if isinstance(operation, (Play, Measure)):
            active.add(operation.qubit)
        elif isinstance(operation, CZ):
            active.update(operation.qubits)
    _mark_final_measurements(body)
    # A Z on a qubit that stays in |0> is only a global phase.
    idle_z = sum(op.angle for op in body.operations if isinstance(op, Phase) and op.qubit not in active)
    return Program(body, sorted(active), float(circuit.global_phase) - idle_z / 2)


def _block(
    circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int], make_play: PlayMaker, dt: float
) -> Block:
    qubit_of, clbit_of = dict(zip(circuit.qubits, qubits)), dict(zip(circuit.clbits, clbits))
    operations: list[Operation] = []
    for instruction in circuit.data:
        name, on = instruction.name, [qubit_of[qubit] for qubit in instruction.qubits]
        if name in ("sfq", "sx", "x"):
            operations.append(make_play(instruction, on[0]))
        elif name == "cz":
            operations.append(CZ(tuple(on)))
        elif name == "rz":
            check_angles(name, angles := [float(instruction.params[0])])
            operations.append(Phase(on[0], angles[0]))
        elif name == "measure":
            operations.append(Measure(on[0], clbit_of[instruction.clbits[0]]))
        elif name == "reset":
            operations.append(Reset(on[0]))
        elif name == "delay":
            operations.append(Delay(on[0], delay_seconds(instruction, dt)))
        elif name == "barrier":
            operations.append(Barrier(tuple(on)))
        elif name == "store":
            store = instruction.operation
            operations.append(
                Store(Expression(store.lvalue, clbit_of), Expression(store.rvalue, clbit_of), instruction)
            )
        elif name in JUMPS:
            operations.append(Jump(instruction))
        elif name in CONTROL_FLOW:
            bits = [clbit_of[clbit] for clbit in instruction.clbits]
            blocks = [_block(block, on, bits, make_play, dt) for block in instruction.operation.blocks]
            operations.append(_control(Control(name, tuple(on), blocks, instruction), clbit_of))
        else:
            raise TranspilerError(f"unsupported operation '{name}'")
    return Block(operations, circuit, qubits, clbits)


def _control(control: Control, clbit_of: dict[Any, int]) -> Control:
    operation = control.source.operation
    if control.name in ("if_else", "while_loop"):
        control.test = Expression(operation.condition, clbit_of)
        control.cases = {1: 0, 0: 1} if len(control.blocks) == 2 else {1: 0}
    elif control.name == "switch_case":
        control.test = Expression(operation.target, clbit_of)
        control.cases = {
            None if value is CASE_DEFAULT else int(value): number
            for number, (values, _) in enumerate(operation.cases_specifier())
            for value in values
        }
    elif control.name == "for_loop":
        control.indices = operation.params[0]
        if operation.params[1] is not None:
            control.index_variable = Expression(operation.params[1], clbit_of)
    return control


def _mark_final_measurements(body: Block) -> None:
    busy_qubits: set[int] = set()
    busy_clbits: set[int] = set()
    for operation in reversed(body.operations):
        if isinstance(operation, Measure):
            operation.final = operation.qubit not in busy_qubits and operation.clbit not in busy_clbits
            busy_qubits.add(operation.qubit)
            if not operation.final:
                busy_clbits.add(operation.clbit)
        elif isinstance(operation, (Play, Reset)):
            busy_qubits.add(operation.qubit)
        elif isinstance(operation, CZ):
            busy_qubits.update(operation.qubits)
        elif isinstance(operation, Store):
            busy_clbits |= operation.place.clbits | operation.value.clbits
        elif isinstance(operation, Control):
            busy_qubits.update(operation.qubits)
            busy_clbits.update(
                *(block.clbits for block in operation.blocks), operation.test.clbits if operation.test else ()
            )
