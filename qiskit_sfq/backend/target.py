"""The Target of a chip."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qiskit.circuit import Delay, Instruction, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qiskit_sfq.simulation.chip import Chip
from qiskit_sfq.transpiler.prepare import add_control_flow

Properties = Callable[[int], InstructionProperties | None]


def build_target(
    chip: Chip,
    num_qubits: int | None,
    edges: list[tuple[int, int]] | None,
    dt: float,
    gates: Sequence[tuple[Instruction, Properties]],
) -> Target:
    """A Target with ``gates`` and what every chip has.

    Qiskit can hold a duration or an error only for named qubits. So an unbounded chip has none, and
    without a coupling map CZ has none, which also keeps the circuit's width and qubit order.
    """
    models = [chip.qubit(qubit) for qubit in range(num_qubits or 0)]
    properties = [QubitProperties(m.transmon.t1, m.transmon.t2, m.frequency) for m in models] or None
    target = Target(num_qubits=num_qubits, dt=dt, qubit_properties=properties)
    common: list[tuple[Instruction, Properties]] = [
        (RZGate(Parameter("angle")), lambda _: InstructionProperties(duration=0.0)),
        (
            Measure(),
            lambda q: InstructionProperties(chip.measure_duration, sum(chip.qubit(q).readout_error) / 2),
        ),
        (Reset(), lambda _: InstructionProperties(chip.measure_duration, 0.0)),
        (Delay(Parameter("duration")), lambda _: None),
    ]
    for operation, describe in [*gates, *common]:
        target.add_instruction(operation, {(qubit,): describe(qubit) for qubit in range(len(models))} or None)
    if edges is None:
        target.add_instruction(CZGate())
    elif edges:
        target.add_instruction(
            CZGate(), {e: InstructionProperties(chip.cz_duration, chip.cz_error) for e in edges}
        )
    add_control_flow(target)
    return target
