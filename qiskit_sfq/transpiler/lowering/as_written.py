"""Lowering on a shared clock that plays each gate as soon as it can, and adds nothing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from qiskit_sfq.program.operations import Control
from qiskit_sfq.synthesis.su2 import z_rotation
from qiskit_sfq.transpiler.lowering import rotations
from qiskit_sfq.transpiler.lowering.cz import play_cz
from qiskit_sfq.transpiler.lowering.shared import Lowering
from qiskit_sfq.transpiler.lowering.wire import Output, Wire
from qiskit_sfq.transpiler.walk import CONTROL_FLOW


class LoweringAsWritten(Lowering[Wire]):
    def new_wire(self, qubit: Qubit, index: int) -> Wire:
        return Wire(qubit, index, self.output)

    def positions(self) -> Iterator[int]:
        return iter(range(len(self.instructions)))

    def keeps(self, is_in_place: bool) -> bool:
        return is_in_place

    def real_cz(self, first: Wire, second: Wire) -> None:
        play_cz(first, second)

    def boundary(self, instruction: CircuitInstruction, wires: list[Wire], position: int) -> None:
        for wire in wires:
            if wire.has_rotation and (to_come := self.trailing_z.get((position, wire.qubits[0]))) is not None:
                wire.defer(z_rotation(to_come))
                wire.flush_all()
                wire.defer(z_rotation(-to_come))
            else:
                wire.flush_up_to_z()
            if instruction.name in ("measure", "reset"):
                wire.discard()
        self.place(instruction, wires)

    def before_control_flow(self, wires: list[Wire]) -> None:
        for wire in wires:
            wire.flush_all()

    def inner(self, block: QuantumCircuit, control: Control, clbits: list[int], output: Output) -> Lowering:
        return type(self)(block, control.qubits, clbits, output, self.merge)

    def finish(self) -> None:
        self.before_control_flow(list(self.wires.values()))

    @cached_property
    def trailing_z(self) -> dict[tuple[int, Qubit], float]:
        """Where a carried Z would meet no later rotation or measurement, with the ``rz`` still to come.

        The block before such a place plays all of that Z: one more schedule, not three.
        """
        trailing_z, to_come = {}, dict.fromkeys(() if self.ends_pass else self.circuit.qubits, 0.0)
        for position, instruction in reversed(list(enumerate(self.instructions))):
            name = instruction.name
            for qubit in instruction.qubits:
                if name in CONTROL_FLOW:
                    to_come[qubit] = 0.0
                elif qubit not in to_come:
                    continue
                elif name == "rz":
                    to_come[qubit] += rotations.rz_angle(instruction.params)
                elif name in ("barrier", "delay") or (name == "cz" and not self.is_real(instruction.qubits)):
                    trailing_z[position, qubit] = to_come[qubit]
                else:
                    del to_come[qubit]
        return trailing_z
