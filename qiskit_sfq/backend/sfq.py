"""The SFQ backend."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

from qiskit.circuit import CircuitInstruction, Parameter, QuantumCircuit
from qiskit.circuit.library import RXGate, RYGate
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from qiskit_sfq import _checks
from qiskit_sfq.backend.arguments import chip_arguments, each, is_list
from qiskit_sfq.backend.base import TransmonBackend
from qiskit_sfq.backend.budget import SFQMemory, pack_image
from qiskit_sfq.backend.ibm import read_device
from qiskit_sfq.backend.ledger import Ledger
from qiskit_sfq.backend.target import build_target
from qiskit_sfq.physics.kicks import check_kick_width, propagator
from qiskit_sfq.physics.measures import nearest_rotation
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import MAX_CLOCK_MULTIPLE
from qiskit_sfq.schedules.image import MemoryImage
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.search.ramps import is_exhaustive
from qiskit_sfq.search.space import Space
from qiskit_sfq.search.store import AlphabetLike, TableRequest
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.simulation.program import Delay, Play, Program
from qiskit_sfq.transpiler.controls import Controls, TableSource, TargetEntry
from qiskit_sfq.transpiler.gate import NAME, SFQGate, restore
from qiskit_sfq.transpiler.lowering import GATES, LEVEL_KEY, check_clock, is_playable, lower


class SFQBackend(TransmonBackend):
    """Transmons driven by single-flux-quantum kicks, each on a clock locked to its own frequency.

    Arguments that describe a qubit take one value for all qubits, or a list with one for each.

    Args:
        num_qubits: The chip's size. None takes it from the other arguments, or else gives as many
            qubits as a circuit needs.
        transmon: The qubit that the schedules are designed for, with its T1 and T2.
        clock_multiple: Clock ticks in one qubit period, at least 3.
        kick_angle: The rotation by one kick, in rad.
        alphabet: ``"paper"``, your own words, or an :class:`Alphabet`. Leave this and
            ``ramp_cycles`` out for the best table that we have.
        ramp_cycles: The ramp's length; 0 is a bare train. Given alone, it means the paper's alphabet.
        coupling_map: The pairs that can have a CZ, in either direction. None couples all.
        table: A :class:`ScheduleTable` made for this device, in place of ``alphabet``.
        actual_transmon: What the qubit has drifted to. The clock and the table stay as designed.
        actual_kick_angle: What the kick angle has drifted to.
        jitter: The standard deviation of each kick's time, in s.
        kick_width: The full width at half maximum of Gaussian kicks, in s. Zero is instantaneous.
        readout_error: The chance of a wrong bit. In a list, an entry may be the pair
            (1 read for 0, 0 read for 1).
        cz_duration: The length of the stand-in CZ, in s.
        cz_error: Its average gate error, as depolarisation of the qubit levels.
        measure_duration: The length of a measurement or a reset, in s.
        engine: ``"native"``, or ``"dynamics"`` to solve each gate with qiskit-dynamics, whose kicks
            are 1 ps wide unless ``kick_width`` says otherwise.
    """

    _gates = GATES

    def __init__(
        self,
        num_qubits: int | None = None,
        transmon: Transmon | Sequence[Transmon] = Transmon(),
        *,
        clock_multiple: int = 8,
        kick_angle: float | Sequence[float] = 0.03,
        alphabet: AlphabetLike = None,
        ramp_cycles: int | None = None,
        coupling_map: CouplingMap | Iterable[Iterable[int]] | None = None,
        table: ScheduleTable | Sequence[ScheduleTable] | None = None,
        actual_transmon: Transmon | Sequence[Transmon] | None = None,
        actual_kick_angle: float | Sequence[float] | None = None,
        jitter: float = 0.0,
        kick_width: float = 0.0,
        readout_error: float | Sequence[float | tuple[float, float]] = 0.0,
        cz_duration: float = 40e-9,
        cz_error: float = 0.0,
        measure_duration: float = 0.0,
        engine: str = "native",
    ) -> None:
        multiple = _checks.integer("clock_multiple", clock_multiple, 3, MAX_CLOCK_MULTIPLE)
        if table is not None and (alphabet is not None or ramp_cycles is not None):
            raise ValueError("table already fixes the ramps: leave out alphabet and ramp_cycles")
        kick_angles: Any = kick_angle if actual_kick_angle is None else actual_kick_angle
        name = "kick_angle" if actual_kick_angle is None else "actual_kick_angle"
        checked = [_checks.kick_angle(angle, name) for angle in each(kick_angles, 1)]
        self._drive_arguments: dict[str, Any] = {
            "clock_multiple": multiple,
            "kick_angle": kick_angle,
            "actual_kick_angle": actual_kick_angle,
            "jitter": _checks.seconds("jitter", jitter, 1e-10),
            "kick_width": _checks.seconds("kick_width", kick_width, 1e-9)
            or (1e-12 if engine == "dynamics" else 0.0),
        }
        drive = {key: self._drive_arguments[key] for key in ("jitter", "kick_width")}
        drive["kick_angle"] = checked if is_list(kick_angles) else checked[0]
        lists = {"kick_angle": kick_angle, "actual_kick_angle": actual_kick_angle, "table": table}
        super().__init__("sfq_simulator", chip_arguments(locals()), drive, lists)
        check_kick_width(drive["kick_width"], multiple * max(t.frequency for t in self._transmons))

        devices = list(zip(self._transmons, each(kick_angle, self._width), each(table, self._width)))
        sources = {
            device: _table_source(
                TableRequest.of(device[0], multiple, device[1], alphabet, ramp_cycles), device[2]
            )
            for device in dict.fromkeys(devices)
        }
        self._controls = Controls(self._transmons, [sources[device] for device in devices], multiple)
        self._memory = SFQMemory(multiple)
        if alphabet is None and ramp_cycles is None:
            ramps = "default table" if table is None else "own table"
        else:
            ramps = f"{self._spaces(0)[0].alphabet.ramp_cycles}-cycle ramps"
        self.description = f"SFQ, {multiple}x clock, {ramps}"

    @classmethod
    def from_backend(
        cls,
        backend: BackendV2,
        *,
        frequency: float | None = None,
        anharmonicity: float | None = None,
        **arguments: Any,
    ) -> SFQBackend:
        """An SFQ chip with the frequencies, anharmonicities, T1, T2 and couplings of an IBM backend.

        Args:
            backend: The device to copy. Its gate and readout errors are not taken.
            frequency: In Hz, for qubits whose frequency the backend does not give.
            anharmonicity: In Hz, likewise.
            arguments: Any other arguments of :class:`SFQBackend`.
        """
        return cls(**(read_device(backend, frequency, anharmonicity) | arguments))

    def table(self, qubit: int = 0) -> ScheduleTable:
        """A qubit's lookup table, which is built on first use."""
        return self._controls.table(self._check_qubit(qubit))

    def build_tables(self, qubits: Iterable[int] | None = None, *, executor: Executor | None = None) -> None:
        """Build the tables of these qubits, or of all, now; over ``executor`` if one is given."""
        chosen = range(self._width or 1) if qubits is None else qubits
        self._controls.build([self._check_qubit(qubit) for qubit in chosen], executor)

    def bitstream_gate(
        self, bitstream: str, ideal: Any = None, *, qubit: int = 0, label: str | None = None
    ) -> SFQGate:
        """Your own bitstream as a gate, which the transpiler leaves as it is.

        Args:
            bitstream: One character for each tick. It is padded with zeros to whole qubit periods.
            ideal: The gate or 2 by 2 unitary that it stands for. The default is the unitary nearest
                to what it does on the designed qubit, so that its error is all but pure leakage.
            qubit: A qubit with the clock that it is for.
            label: The text in drawings and reports.
        """
        source = self._controls.source(self._check_qubit(qubit))
        schedule = RawSchedule(bitstream, self._controls.clock_multiple, source.transmon.frequency)
        if ideal is None:
            ideal = nearest_rotation(
                propagator(schedule.bitstream, source.transmon, schedule.clock_frequency, source.kick_angle)
            )
        return SFQGate(schedule, ideal, label=label)

    def export(self, circuit: QuantumCircuit) -> MemoryImage:
        """The memory image of a circuit, from which each qubit's clocked bitstream can be decoded."""
        ledger = Ledger(self._compile(circuit), self._chip)
        if ledger.branching:
            raise ValueError(
                f"a static memory image cannot hold {', '.join(sorted(ledger.branching))}: what is played "
                "would depend on outcomes. Export each branch as a circuit of its own."
            )
        return pack_image(ledger, self._controls.clock_multiple)

    def get_scheduling_stage_plugin(self) -> str:
        return NAME

    def _check_qubit(self, qubit: int) -> int:
        return _checks.integer("qubit", qubit, 0, self._width - 1 if self._width else math.inf)

    def _spaces(self, qubit: int) -> list[Space]:
        """The schedules that a qubit's table may hold, known without building it."""
        source = self._controls.source(qubit)
        alphabets = source.alphabets if isinstance(source, TableRequest) else [source.alphabet]
        return [Space(source.transmon, source.kick_angle, alphabet) for alphabet in alphabets]

    def _build_target(self) -> Target:
        durations: dict[TableSource, float] = {}

        def longest_rotation(qubit: int) -> InstructionProperties:
            """A rotation's duration and error depend on its angle, so a Target can hold only this bound."""
            if (source := self._controls.source(qubit)) not in durations:
                durations[source] = (
                    max(space.max_periods for space in self._spaces(qubit)) / source.transmon.frequency
                )
            return InstructionProperties(duration=durations[source])

        rotations = [(gate(Parameter("angle")), longest_rotation) for gate in (RXGate, RYGate)]
        gates = [*rotations, (TargetEntry(self._controls), longest_rotation)]
        return build_target(self._chip, self._width, self._edges, self._controls.dt, gates)

    def _lower(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if is_playable(circuit, self._controls):
            return circuit
        return lower(circuit, self._controls, circuit.metadata.get(LEVEL_KEY))

    def _play(self, instruction: CircuitInstruction, qubit: int) -> Play:
        gate = restore(instruction.operation)
        check_clock(gate.schedule, self._controls, qubit)
        foreign = gate._design is not None and gate._design != self._controls.design(qubit)
        return Play(
            qubit, gate.schedule, gate.params[0], (gate.label or NAME).removeprefix(f"{NAME} "), foreign
        )

    def _drive_notes(self, program: Program) -> list[str]:
        width, notes = self._drive_arguments["kick_width"], []
        kicks = f"Gaussian, {width * 1e12:g} ps wide" if width else "instantaneous"
        notes.append(f"Kicks are {kicks}, with no quasiparticle poisoning or crosstalk.")
        if len({self._controls.transmon(qubit).frequency for qubit in program.active}) > 1:
            notes.append("Each qubit has its own clock, locked to its own frequency, as the paper assumes.")
        if any(isinstance(operation, Delay) for operation in program.body.walk()):
            notes.append("Delays are rounded up to whole qubit periods.")
        if foreign := sum(isinstance(op, Play) and op.foreign for op in program.body.walk()):
            notes.append(
                f"{foreign:,} gates were made for another device or table, and are played as they are."
            )
        one_for_each_table = {self._controls.source(qubit): qubit for qubit in program.active}.values()
        if not all(is_exhaustive(self._spaces(qubit)[0]) for qubit in one_for_each_table):
            notes.append(
                "The table's search was pruned, so a better schedule may exist. The errors are exact."
            )
        return notes


def _table_source(request: TableRequest, table: ScheduleTable | None) -> TableSource:
    if table is None:
        return request
    if not isinstance(table, ScheduleTable):
        raise TypeError(
            f"table must be a ScheduleTable, got {table!r}; for a file use ScheduleTable.load(path)"
        )
    return table.checked_for(request.transmon, request.kick_angle, request.clock_multiple)
