"""The microwave backend: the same chip and simulator, driven by DRAG pulses."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import SXGate, XGate
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from qiskit_sfq.backend.arguments import chip_arguments
from qiskit_sfq.backend.base import TransmonBackend
from qiskit_sfq.backend.budget import WaveformMemory
from qiskit_sfq.backend.target import build_target
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.simulation.program import Play, Program
from qiskit_sfq.transpiler.prepare import QISKIT_1

_ANGLES = {"sx": math.pi / 2, "x": math.pi}
_X_AXIS = -math.pi / 2


class MicrowaveBackend(TransmonBackend):
    """Transmons with calibrated DRAG ``sx`` and ``x`` gates and free virtual Z.

    Each qubit's amplitude, DRAG coefficient and detuning are calibrated on first use. The arguments
    not listed here are those of :class:`SFQBackend`.

    Args:
        duration: The length of ``sx`` and ``x``, in s.
        envelope: ``"cosine"``, ``"gaussian"`` or ``"tanh"``.
        sample_rate: The waveform generator's samples per second, for counting memory.
        bit_depth: Its bits for each I and each Q sample.
    """

    _gates = frozenset({"sx", "x", "rz", "cz"})

    def __init__(
        self,
        num_qubits: int | None = None,
        transmon: Transmon | Sequence[Transmon] = Transmon(),
        *,
        duration: float = 20e-9,
        envelope: str = "cosine",
        sample_rate: float = 1e9,
        bit_depth: int = 14,
        coupling_map: CouplingMap | Iterable[Iterable[int]] | None = None,
        actual_transmon: Transmon | Sequence[Transmon] | None = None,
        readout_error: float | Sequence[float | tuple[float, float]] = 0.0,
        cz_duration: float = 40e-9,
        cz_error: float = 0.0,
        measure_duration: float = 0.0,
        engine: str = "native",
    ) -> None:
        super().__init__("microwave_simulator", chip_arguments(locals()), {})
        self._memory = WaveformMemory(sample_rate, bit_depth)
        self._drafts = [
            {
                name: DragPulse(angle, duration, envelope=envelope, axis_angle=_X_AXIS, transmon=t)
                for name, angle in _ANGLES.items()
            }
            for t in self._transmons
        ]
        self._pulses: dict[DragPulse, DragPulse] = {}
        self.description = f"microwave DRAG, {duration * 1e9:g} ns {envelope} pulses"

    def _draft(self, name: str, qubit: int) -> DragPulse:
        return self._drafts[qubit if self._width else 0][name]

    def _build_target(self) -> Target:
        def timing(qubit: int) -> InstructionProperties:
            pulse = self._draft("x", qubit)
            return InstructionProperties(duration=pulse.periods / pulse.frequency)

        period = 1 / self._transmons[0].frequency
        gates = [SXGate(), XGate()]
        if QISKIT_1 and not self._width:
            # With no qubits named, Qiskit 1.3 would try each fixed Gate as a two-qubit basis, and panic.
            gates = [Instruction(gate.name, 1, 0, []) for gate in gates]
        return build_target(self._chip, self._width, self._edges, period, [(gate, timing) for gate in gates])

    def _lower(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return circuit

    def _play(self, instruction: CircuitInstruction, qubit: int) -> Play:
        if (draft := self._draft(instruction.name, qubit)) not in self._pulses:
            self._pulses[draft] = draft.calibrated()
        return Play(qubit, self._pulses[draft], instruction.matrix, f"RX({draft.angle:.3f})")

    def _drive_notes(self, program: Program) -> list[str]:
        return [
            f"Memory is for waveforms of {self._memory}, without the sequencer's program. The simulated "
            "pulses are smooth and noiseless, Z is an exact change of frame, and gates start on whole "
            "qubit periods."
        ]
