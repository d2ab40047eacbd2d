"""The microwave backend: the same chip and simulator, driven by DRAG pulses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import SXGate, XGate
from qiskit.transpiler import InstructionProperties, Target

from qiskit_sfq.backend.arguments import Design, Drift, Edges, Readout, build_chips
from qiskit_sfq.backend.base import TransmonBackend
from qiskit_sfq.backend.target import build_target
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.program.operations import Phase, Play, Program
from qiskit_sfq.reports.budget import WaveformMemory
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.lowering.rotations import rz_angle
from qiskit_sfq.transpiler.walk import QISKIT_1

_ANGLES = {"sx": math.pi / 2, "x": math.pi}
_X_AXIS = -math.pi / 2


class MicrowaveBackend(TransmonBackend):
    """Transmons with calibrated DRAG ``sx`` and ``x`` gates and free virtual Z.

    Each qubit's amplitude, DRAG coefficient and detuning are calibrated on first use. The arguments
    not listed here are those of :class:`SFQBackend`. Of a ``chip``, the clock and the kicks play no
    part. There is no microwave two-qubit gate, so a chip with couplings is refused.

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
        transmon: Transmon | Sequence[Transmon] | None = None,
        *,
        chip: Chip | None = None,
        actual_chip: Chip | None = None,
        duration: float = 20e-9,
        envelope: str = "cosine",
        sample_rate: float = 1e9,
        bit_depth: int = 14,
        coupling_map: Edges | None = None,
        actual_transmon: Transmon | Sequence[Transmon] | None = None,
        readout_error: Readout | None = None,
        cz_duration: float | None = None,
        cz_error: float | None = None,
        measure_duration: float | None = None,
        engine: str = "native",
    ) -> None:
        design = Design(
            num_qubits=num_qubits,
            transmon=transmon,
            coupling_map=coupling_map,
            readout_error=readout_error,
            cz_duration=cz_duration,
            cz_error=cz_error,
            measure_duration=measure_duration,
        )
        designed, actual = map(_without_kicks, build_chips(chip, design, Drift(actual_chip, actual_transmon)))
        super().__init__("microwave_simulator", Hardware(designed, actual, engine))
        self._memory = WaveformMemory(sample_rate, bit_depth)
        self._drafts = [
            {
                name: DragPulse(
                    angle, duration, envelope=envelope, axis_angle=_X_AXIS, transmon=qubit.transmon
                )
                for name, angle in _ANGLES.items()
            }
            for qubit in designed.qubits
        ]
        self._pulses: dict[DragPulse, DragPulse] = {}
        self.description = f"microwave DRAG, {duration * 1e9:g} ns {envelope} pulses"

    @property
    def dt(self) -> float:
        """One period of qubit 0, in s."""
        return 1 / self.chip.qubit(0).transmon.frequency

    def _draft(self, name: str, qubit: int) -> DragPulse:
        return self._drafts[qubit if self.chip.num_qubits else 0][name]

    def _build_target(self) -> Target:
        def timing(qubit: int) -> InstructionProperties:
            pulse = self._draft("x", qubit)
            return InstructionProperties(duration=pulse.periods / pulse.frequency)

        gates = [SXGate(), XGate()]
        if QISKIT_1 and not self.chip.num_qubits:
            # With no qubits named, Qiskit 1.3 would try each fixed Gate as a two-qubit basis, and panic.
            gates = [Instruction(gate.name, 1, 0, []) for gate in gates]
        return build_target(self._hardware, self.dt, [(gate, timing) for gate in gates])

    def _lower(self, circuit: QuantumCircuit, level: int | None) -> Lowered:
        return Lowered.unchanged(circuit)

    def _read_gate(self, instruction: CircuitInstruction, qubits: list[int]) -> Play | Phase:
        (qubit,) = qubits
        if instruction.name == "rz":
            return Phase(qubit, rz_angle(instruction.params), on_clock=False)
        if (draft := self._draft(instruction.name, qubit)) not in self._pulses:
            self._pulses[draft] = draft.calibrated()
        ticks = draft.periods * self.chip.clock(qubit).stride
        return Play((qubit,), self._pulses[draft], ticks, instruction.matrix, f"RX({draft.angle:.3f})")

    def _drive_notes(self, program: Program) -> list[str]:
        return [
            f"Memory is for waveforms of {self._memory}, without the sequencer's program. The simulated "
            "pulses are smooth and noiseless, Z is an exact change of frame, and gates start on whole "
            "qubit periods."
        ]


def _without_kicks(chip: Chip) -> Chip:
    """The chip as microwaves see it. Locked clocks stay only to count whole qubit periods."""
    if any(coupler.strength is not None for coupler in chip.couplers or ()):
        raise ValueError(
            "MicrowaveBackend has no real two-qubit gate, so it cannot take a chip with couplings; "
            "pass chip.with_stand_ins()"
        )
    qubits = [
        replace(qubit, kick_width=0.0, jitter=0.0, kick_loss=0.0, kick_dephasing=0.0) for qubit in chip.qubits
    ]
    return chip.replace(qubits=qubits if chip.num_qubits else qubits[0], clock_multiple=chip.clock_multiple)
