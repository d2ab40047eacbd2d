"""The SFQ backend."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction, Parameter, QuantumCircuit
from qiskit.circuit.library import RXGate, RYGate, SXGate, XGate
from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target

from qiskit_sfq._support import checks
from qiskit_sfq.backend.arguments import (
    Couplings,
    Design,
    Drift,
    Edges,
    Numbers,
    Readout,
    build_chips,
    check_tables,
)
from qiskit_sfq.backend.base import TransmonBackend
from qiskit_sfq.backend.durations import rotation_bound, whole_ticks
from qiskit_sfq.backend.ibm import read_device
from qiskit_sfq.backend.sfq_notes import band_warnings, sfq_notes
from qiskit_sfq.backend.target import Properties, build_target
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis.causes import Causes
from qiskit_sfq.diagnosis.result import Diagnosis
from qiskit_sfq.diagnosis.verdict import LIMIT
from qiskit_sfq.physics.kicks import propagator
from qiskit_sfq.physics.measures import nearest_rotation
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.program.operations import PAIR_NAME, Phase, Play, Program
from qiskit_sfq.reports.budget import SFQMemory, image_of
from qiskit_sfq.reports.report import Report
from qiskit_sfq.schedules.image import MemoryImage
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.search.pair_gate import PairGate
from qiskit_sfq.search.pairs.on_chip import with_errors_on
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import AlphabetLike
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.controls import Controls, Ramps, Style, TargetEntry
from qiskit_sfq.transpiler.gates.pair import restore_pair
from qiskit_sfq.transpiler.gates.single import NAME, SFQGate, restore
from qiskit_sfq.transpiler.guards.call_stack import is_setting_up_stages
from qiskit_sfq.transpiler.guards.stage_target import without_aliases
from qiskit_sfq.transpiler.lowering.dispatch import gates_to_run, lower
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.lowering.rotations import rz_angle
from qiskit_sfq.transpiler.padding import without_padding

# A diagnosis of locked clocks builds up to this many tables without being asked to.
_QUICK_TABLES = 8


class SFQBackend(TransmonBackend):
    """Transmons driven by single-flux-quantum kicks.

    Describe the device with ``chip``, or with the arguments from ``num_qubits`` to
    ``measure_duration``, which build one. Those that describe a qubit take one value for all qubits,
    or a list with one for each.

    Args:
        num_qubits: The chip's size. None takes it from the other arguments, or else gives as many
            qubits as a circuit needs.
        transmon: The qubit that the schedules are designed for, with its T1 and T2.
        clock_frequency: In Hz: one clock for the whole chip. Leave it out to give each qubit a
            clock of its own, locked to its frequency.
        clock_multiple: The ticks of such a locked clock in one qubit period, at least 3. The default is 8.
        kick_angle: The rotation by one kick, in rad. The default is 0.03.
        kick_width: The full width at half maximum of Gaussian kicks, in s. The default is instantaneous.
        jitter: The standard deviation of each kick's time, in s.
        kick_loss: The chance that a kick makes its qubit fall from 1 to 0.
        kick_dephasing: The share of the qubit's coherence that a kick destroys besides.
        readout_error: The chance of a wrong bit. In a list, an entry may be the pair
            (1 read for 0, 0 read for 1).
        couplings: J in Hz for each coupled pair, such as ``{(0, 1): 2e6}``. These pairs get real
            two-qubit gates, which need ``clock_frequency``.
        coupling_map: The pairs that can have the stand-in CZ, in either direction. None couples all.
        cz_duration: The length of the stand-in, in s. The default is 40 ns.
        cz_error: Its average gate error, as depolarisation of the qubit levels.
        measure_duration: The length of a measurement or a reset, in s.
        chip: The designed :class:`Chip`.
        actual_chip: The real one, if it differs. The clocks and the gates stay as designed.
        actual_transmon: What the qubit has drifted to: a short way to give ``actual_chip``.
        actual_kick_angle: What the kick angle has drifted to, likewise.
        alphabet: ``"paper"``, your own patterns, or an :class:`Alphabet`. Leave this and
            ``ramp_cycles`` out for the best table that we have.
        ramp_cycles: The ramp's length; 0 is a bare train. Given alone, it means the paper's alphabet.
        table: A :class:`ScheduleTable`, in place of ``alphabet``. Its device is the default.
        cancel_zz: On a coupled chip, from level 1, undo the phases that ZZ causes and decouple waiting
            qubits. False plays every circuit as it is written.
        any_input: Cancel ZZ so that a circuit is right whatever state its qubits start in. By default they
            are taken to start in 0, which needs fewer pulses.
        least_memory: On a shared clock, store each loop's body once, even where its errors then add up.
        engine: ``"native"``, or ``"dynamics"`` to solve each gate with qiskit-dynamics, whose kicks
            are 1 ps wide unless ``kick_width`` says otherwise.
    """

    _memory = SFQMemory()

    def __init__(
        self,
        num_qubits: int | None = None,
        transmon: Transmon | Sequence[Transmon] | None = None,
        *,
        clock_frequency: float | None = None,
        clock_multiple: int | None = None,
        kick_angle: Numbers | None = None,
        kick_width: Numbers | None = None,
        jitter: Numbers | None = None,
        kick_loss: Numbers | None = None,
        kick_dephasing: Numbers | None = None,
        readout_error: Readout | None = None,
        couplings: Couplings | None = None,
        coupling_map: Edges | None = None,
        cz_duration: float | None = None,
        cz_error: float | None = None,
        measure_duration: float | None = None,
        chip: Chip | None = None,
        actual_chip: Chip | None = None,
        actual_transmon: Transmon | Sequence[Transmon] | None = None,
        actual_kick_angle: Numbers | None = None,
        alphabet: AlphabetLike = None,
        ramp_cycles: int | None = None,
        table: ScheduleTable | Sequence[ScheduleTable] | None = None,
        cancel_zz: bool = True,
        any_input: bool = False,
        least_memory: bool = False,
        engine: str = "native",
    ) -> None:
        if table is not None and (alphabet is not None or ramp_cycles is not None):
            raise ValueError("table already fixes the ramps: leave out alphabet and ramp_cycles")
        design = Design(
            num_qubits=num_qubits,
            transmon=transmon,
            kick_angle=kick_angle,
            kick_width=kick_width,
            jitter=jitter,
            kick_loss=kick_loss,
            kick_dephasing=kick_dephasing,
            readout_error=readout_error,
            clock_frequency=clock_frequency,
            clock_multiple=clock_multiple,
            coupling_map=coupling_map,
            couplings=couplings,
            cz_duration=cz_duration,
            cz_error=cz_error,
            measure_duration=measure_duration,
        )
        designed, actual = build_chips(
            chip, design, Drift(actual_chip, actual_transmon, actual_kick_angle), table
        )
        super().__init__("sfq_simulator", Hardware(designed, actual, engine))
        chosen = zip(Style._fields, (cancel_zz, any_input, least_memory))
        style = Style(*(checks.choice(name, value, (False, True)) for name, value in chosen))
        self._controls = Controls(designed, Ramps(alphabet, ramp_cycles, check_tables(table)), style)
        self._gates = gates_to_run(self._controls)
        self.description = self._controls.describe()

    @classmethod
    def from_backend(
        cls,
        backend: BackendV2,
        *,
        frequency: Numbers | None = None,
        anharmonicity: Numbers | None = None,
        qubits: Iterable[int] | None = None,
        published_readout: bool = False,
        **arguments: Any,
    ) -> SFQBackend:
        """An SFQ chip with the frequencies, anharmonicities, T1, T2 and coupled pairs of an IBM backend.

        Args:
            backend: The device to copy. Its gate errors are not taken.
            frequency: In Hz, for qubits whose frequency the backend does not give. It is one value, or
                a list with one for each qubit that is taken. Coupled neighbours must differ.
            anharmonicity: In Hz, likewise.
            qubits: Take only these qubits, numbered from 0 in this order, and the pairs among them.
            published_readout: Whether to take each qubit's readout errors too, and the longest readout
                time as ``measure_duration``. A reset then takes that long as well.
            arguments: Any other arguments of :class:`SFQBackend`. With ``couplings="published"``
                each pair gets the J that the device publishes, and so a real two-qubit gate.
        """
        published = isinstance(couplings := arguments.get("couplings"), str)
        if published:
            checks.choice("couplings", arguments.pop("couplings"), ("published",))
        checks.choice("published_readout", published_readout, (False, True))
        device = read_device(backend, frequency, anharmonicity, qubits, published, published_readout)
        if couplings is not None:
            del device["coupling_map"]
        return cls(**(device | arguments))

    def redesigned(self, chip: Chip, *, actual_chip: Chip | None = None) -> SFQBackend:
        """The same real device and options, with clocks and gates designed for ``chip``.

        A ``table`` is for one design, so new tables are searched, with its alphabet.
        ``actual_chip`` replaces the real device too.
        """
        ramps = self._controls.ramps
        alphabet = ramps.tables[0].alphabet if ramps.tables else ramps.alphabet
        backend = SFQBackend(
            chip=chip,
            actual_chip=actual_chip or self.actual_chip,
            alphabet=alphabet,
            ramp_cycles=ramps.cycles,
            **self._controls.style._asdict(),
            engine=self.engine,
        )
        backend.set_options(**dict(self.options.items()))
        return backend

    @property
    def dt(self) -> float:
        """One tick of qubit 0's clock, in s."""
        return self._controls.dt

    @property
    def target(self) -> Target:
        """The chip's gates. With couplings it also lists ``x``, ``sx`` and ``cx``, for Qiskit's tools.

        The error of a real two-qubit gate is then an estimate from the frequencies, and its duration is an
        upper bound. :meth:`two_qubit_gate` gives the simulated figures.
        """
        full = self._full_target
        return without_aliases(full) if self._controls.real_pairs and is_setting_up_stages() else full

    def table(self, qubit: int = 0) -> ScheduleTable:
        """A qubit's lookup table, which is built on first use."""
        self._check_playable()
        return self._controls.table(self._check_qubit(qubit))

    def two_qubit_gate(self, first: int, second: int) -> PairGate:
        """The real gate of a coupled pair, which is searched for on first use.

        If the pair has no good gate, the error names the cause.
        """
        self._check_playable()
        low, high = sorted(map(self._check_qubit, (first, second)))
        if (low, high) not in self._controls.real_pairs:
            both = f"{self.chip.name(low)} and {self.chip.name(high)}"
            raise ValueError(f"qubits {both} have no J in couplings, so they have no real gate")
        return with_errors_on(self.actual_chip, (low, high), self._controls.pair_gate(low, high))

    def diagnose(self, *, threshold: float = LIMIT, search: bool = False) -> Diagnosis:
        """The couplers and the qubits, worst first, each with its cause and a frequency to move.

        The errors are quick estimates, except for gates that this backend has already searched for.

        Args:
            threshold: The combined error from which a coupler is bad, as ``max_error`` is for a plan.
            search: First search every two-qubit gate, which takes seconds for each. On locked clocks,
                build every table.
        """
        threshold, controls = checks.error("threshold", threshold, low=1e-9), self._controls
        if checks.choice("search", search, (False, True)):
            self._check_playable()
            controls.search_pairs(controls.real_pairs)
        locked = range(0 if self.chip.clock_frequency else len(self.chip.qubits))
        if search or len(set(map(controls.source, locked))) <= _QUICK_TABLES:
            controls.build_tables(locked)
        tables = {q: controls.table(q) for q in locked if controls.source(q) in controls.tables}
        return Diagnosis(Causes(self.chip, self.actual_chip), threshold, controls.searched, tables)

    def report(self, circuit: QuantumCircuit, *, simulate: bool = False) -> Report:
        report = super().report(circuit, simulate=simulate)
        report.notes += band_warnings(report, self._controls)
        return report

    def build_tables(self, qubits: Iterable[int] | None = None, *, executor: Executor | None = None) -> None:
        """Build the tables of these qubits, or of all, and the two-qubit gates among them, now.

        The work is spread over ``executor`` if one is given.
        """
        self._check_playable()
        chosen = list(
            map(self._check_qubit, range(len(self.chip.qubits)) if qubits is None else checks.as_list(qubits))
        )
        self._controls.build_tables(chosen, executor)
        self._controls.search_pairs([p for p in self._controls.real_pairs if set(p) <= set(chosen)], executor)

    def bitstream_gate(
        self, bitstream: str, ideal: Any = None, *, qubit: int = 0, label: str | None = None
    ) -> SFQGate:
        """Your own bitstream as a gate, which the transpiler leaves as it is.

        On a shared clock, the gate acts as the bitstream does from tick 0, wherever you put it: the
        transpiler waits or plays a Z rotation to keep its axis. That holds for its own qubit only, so
        a bitstream that is meant to act on a coupled neighbour is right only from tick 0.

        Args:
            bitstream: One character for each tick. On a locked clock it is padded with zeros to
                whole qubit periods.
            ideal: The gate or 2 by 2 unitary that it stands for. The default is the unitary nearest
                to what it does on the designed qubit, so that its error is all but pure leakage.
            qubit: The qubit that it is for.
            label: The text in drawings and reports.
        """
        self._check_playable()
        qubit = self._check_qubit(qubit)
        designed, clock = self.chip.dressed(qubit), self.chip.clock(qubit)
        if self.chip.clock_frequency is None:
            schedule = RawSchedule(bitstream, clock.stride, designed.transmon.frequency)
        else:
            schedule = RawSchedule.on_clock(bitstream, clock.frequency)
        if ideal is None:
            played = propagator(schedule.bitstream, designed.transmon, clock.frequency, designed.kick_angle)
            frame = np.diag([1, np.exp(1j * self.chip.rotating_frame(qubit, schedule.ticks))])
            ideal = nearest_rotation(frame @ played[:2, :2])
        return SFQGate(schedule, ideal, label=label)

    def export(self, circuit: QuantumCircuit) -> MemoryImage:
        """The memory image of a circuit, from which each qubit's clocked bitstream can be decoded."""
        return image_of(self._compile(circuit), self._hardware)

    def get_scheduling_stage_plugin(self) -> str:
        return NAME

    def _check_qubit(self, qubit: int) -> int:
        return checks.integer("qubit", qubit, 0, (self.chip.num_qubits or math.inf) - 1)

    @cached_property
    def _full_target(self) -> Target:
        self._check_playable()
        return self._build_target()

    def _build_target(self) -> Target:
        controls, chip = self._controls, self.chip
        sources = [controls.source(qubit) for qubit in range(chip.num_qubits or 0)]
        bounds = {source: source.max_duration for source in set(sources)}
        longest = schedules = rotations = [bounds[source] for source in sources]
        gates = [RXGate(Parameter("angle")), RYGate(Parameter("angle"))]
        if controls.real_pairs:
            gates += [XGate(), SXGate()]
            schedules = [whole_ticks(chip, bound) for bound in longest]
            rotations = [rotation_bound(chip, bound) for bound in longest]
        # A rotation's duration and error depend on its angle, so a Target can hold only a bound.
        described: list[tuple[Instruction, Properties]] = [
            *((gate, lambda qubit: InstructionProperties(rotations[qubit])) for gate in gates),
            (TargetEntry(controls), lambda qubit: InstructionProperties(schedules[qubit])),
        ]
        return build_target(self._hardware, self.dt, described, controls)

    def _compile(self, circuit: QuantumCircuit) -> Program:
        if self._controls.may_cancel_zz and isinstance(circuit, QuantumCircuit):
            circuit = without_padding(circuit, lambda: self.target)
        program = super()._compile(circuit)
        program.any_input = self._controls.style.any_input
        return program

    def _lower(self, circuit: QuantumCircuit, level: int | None) -> Lowered:
        return lower(circuit, self._controls, level)

    def _read_gate(self, instruction: CircuitInstruction, qubits: list[int]) -> Play | Phase:
        qubit = qubits[0]
        if instruction.name == "rz":
            return Phase(qubit, rz_angle(instruction.params), on_clock=True)
        if instruction.name == PAIR_NAME:
            return restore_pair(instruction.operation).played_on(tuple(qubits))
        gate = restore(instruction.operation)
        self._controls.check_clock(gate, qubit)
        schedule, rotation = gate.schedule, (gate.label or NAME).removeprefix(f"{NAME} ")
        foreign = gate.stamp.design not in (None, self._controls.design(qubit))
        return Play(
            (qubit,),
            schedule,
            schedule.ticks,
            gate.to_matrix(),
            rotation,
            foreign,
            gate.stamp.wait,
            gate.stamp.correction,
            gate.stamp.assumes_zero,
        )

    def _drive_notes(self, program: Program) -> list[str]:
        return sfq_notes(program, self._hardware, self._controls)
