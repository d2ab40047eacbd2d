"""Wide circuits: each gate's channel on the qubit levels, handed to Qiskit Aer."""

from __future__ import annotations

from collections import Counter
from types import ModuleType

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_sfq._extras import require
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.methods import Settings
from qiskit_sfq.simulation.outcome import Outcome
from qiskit_sfq.simulation.segments import Step, segment_kraus
from qiskit_sfq.transpiler.program import (
    CZ,
    Block,
    Control,
    Jump,
    Measure,
    Phase,
    Play,
    Program,
    Reset,
)
from qiskit_sfq.transpiler.timeline import Timeline

# Matrix product states win until the entanglement, which the CZs bound, has had time to grow.
_SHALLOW_CZ_PER_QUBIT = 4


def require_aer() -> ModuleType:
    return require("qiskit_aer", "aer", "Method 'aer', which circuits of more than 14 active qubits use,")


def simulate_with_aer(
    program: Program, chip: Hardware, settings: Settings, rng: np.random.Generator
) -> Outcome:
    """Counts alone: Aer has no leaked levels."""
    aer, count = require_aer(), len(program.active)
    operations = list(program.body.walk())
    if not any(isinstance(operation, Measure) for operation in operations):
        return Outcome()
    deep = sum(isinstance(operation, CZ) for operation in operations) > _SHALLOW_CZ_PER_QUBIT * count
    options: dict[str, object] = {
        "method": "matrix_product_state",
        "max_memory_mb": int(settings.max_memory_mb),
    }
    if deep and 2**count <= settings.max_memory_mb * 2**16 / 4:
        branches = any(isinstance(operation, Control) for operation in operations)
        options |= {"method": "statevector", "shot_branching_enable": not branches}
    circuit = _Converter(aer, chip, set(program.active)).convert(program.body, Timeline(chip))
    misreading = aer.noise.NoiseModel()
    for qubit in program.active:
        if any(errors := chip.qubit(qubit).readout_error):
            misreading.add_readout_error([[1 - errors[0], errors[0]], [errors[1], 1 - errors[1]]], [qubit])
    simulator = aer.AerSimulator(noise_model=misreading, **(options | (settings.aer_options or {})))
    result = simulator.run(circuit, shots=settings.shots, seed_simulator=int(rng.integers(2**31))).result()
    if not result.success:
        raise ValueError(f"Qiskit Aer could not run the circuit: {result.status}")
    return Outcome(Counter({(int(key, 16), ()): n for key, n in result.data(0)["counts"].items()}))


class _Converter:
    def __init__(self, aer: ModuleType, chip: Hardware, active: set[int]) -> None:
        self.noise, self.chip, self.active = aer.noise, chip, active

    def convert(self, block: Block, timeline: Timeline) -> QuantumCircuit:
        circuit = block.circuit.copy_empty_like()
        circuit.metadata = {}
        qubit_of, clbit_of = dict(zip(block.qubits, circuit.qubits)), dict(zip(block.clbits, circuit.clbits))
        waiting: dict[int, list[Step]] = {}

        def flush(qubits: list[int]) -> None:
            for qubit in qubits:
                if steps := waiting.pop(qubit, None):
                    circuit.append(self._channel(qubit, tuple(steps)), [qubit_of[qubit]])

        for operation in block.operations:
            slots = timeline.place(operation)
            for qubit, _, idle in slots:
                if idle:
                    waiting.setdefault(qubit, []).append(idle)
            if isinstance(operation, (Play, Phase)):
                if operation.qubit in self.active:
                    waiting.setdefault(operation.qubit, []).append(operation)
                continue
            flush(list(waiting) if isinstance(operation, (Control, Jump)) else [slot.qubit for slot in slots])
            if isinstance(operation, CZ):
                circuit.cz(*(pair := [qubit_of[qubit] for qubit in operation.qubits]))
                if self.chip.cz_error:
                    circuit.append(self.noise.depolarizing_error(4 / 3 * self.chip.cz_error, 2), pair)
            elif isinstance(operation, Measure):
                circuit.measure(qubit_of[operation.qubit], clbit_of[operation.clbit])
            elif isinstance(operation, Reset) and operation.qubit in self.active:
                circuit.reset(qubit_of[operation.qubit])
            elif isinstance(operation, Jump):
                circuit._append(operation.source)
            elif isinstance(operation, Control):
                self._control(circuit, operation, timeline)
        flush(list(waiting))
        return circuit

    def _control(self, circuit: QuantumCircuit, control: Control, timeline: Timeline) -> None:
        branches = [timeline.copy() for _ in control.blocks]
        blocks = [self.convert(block, branch) for block, branch in zip(control.blocks, branches)]
        timeline.join(branches or [timeline])
        source = control.source
        if control.name == "box":
            circuit.compose(blocks[0], source.qubits, source.clbits, inplace=True, inline_captures=True)
        else:
            circuit._append(source.replace(operation=source.operation.replace_blocks(blocks)))

    def _channel(self, qubit: int, steps: tuple[Step, ...]) -> Instruction:
        # Aer ignores an array's strides.
        kept = np.ascontiguousarray(segment_kraus(self.chip.qubit(qubit), steps, 2))
        missing, states = np.linalg.eigh(np.eye(2) - np.einsum("kji,kjl->il", kept.conj(), kept))
        returns = [
            np.outer([0, weight**0.5], state.conj())
            for weight, state in zip(missing, states.T)
            if weight > 1e-11
        ]
        if len(kept) == 1 and not returns:
            return UnitaryGate(kept[0], check_input=False)
        return Instruction("kraus", 1, 0, [*kept, *returns])
