"""A designed chip with the schedules that drive it, and how that travels inside a Target."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import Any, NamedTuple

from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.transpiler import Target, TranspilerError

from qiskit_sfq._support.progress import spread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.diagnosis.causes import Causes
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.time_price import LEAST_PRICE, LOCKED_PRICE
from qiskit_sfq.search.pair_gate import NoGate, PairGate
from qiskit_sfq.search.pairs.request import AnyRequest, pair_request
from qiskit_sfq.search.shared.spectators import Neighbour, neighbours_of
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import AlphabetLike, TableRequest
from qiskit_sfq.synthesis.locked.cancellation import cancelling_synthesizer
from qiskit_sfq.synthesis.locked.synthesizer import Synthesizer, synthesizer
from qiskit_sfq.synthesis.shared.synthesizer import (
    SharedSynthesizer,
    shared_synthesizer,
)
from qiskit_sfq.transpiler.gates.single import NAME, SFQGate
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, NON_GATES

TableSource = TableRequest | ScheduleTable
Pair = tuple[int, int]
_DESIGN_DIGITS = 12


@dataclass(frozen=True)
class Ramps:
    """Which ramps the user asked for. With nothing given, they are our best."""

    alphabet: AlphabetLike = None
    cycles: int | None = None
    tables: Sequence[ScheduleTable] = ()
    """One for all qubits, or one for each."""

    def source(
        self, chip: Chip, qubit: ChipQubit, neighbours: tuple[Neighbour, ...], table: ScheduleTable | None
    ) -> TableSource:
        if table is not None:
            return table.checked_for(
                qubit.transmon, qubit.kick_angle, chip.clock_multiple, chip.clock_frequency
            )
        return TableRequest.of(
            qubit.transmon,
            chip.clock_multiple,
            qubit.kick_angle,
            self.alphabet,
            self.cycles,
            chip.clock_frequency,
            qubit.kick_width,
            neighbours,
            qubit.kick_harm,
        )


class Style(NamedTuple):
    """The arguments of :class:`SFQBackend` that say how circuits are compiled."""

    cancel_zz: bool = True
    any_input: bool = False
    least_memory: bool = False


class Controls:
    """Each qubit's table and each coupler's gate, found on first use."""

    def __init__(self, chip: Chip, ramps: Ramps, style: Style = Style(), *, warn: bool = True) -> None:
        self.chip, self.ramps, self.style, self._warn = chip, ramps, style, warn
        tables: list[ScheduleTable | None] = list(ramps.tables) or [None]
        devices = [
            (chip.dressed(q), neighbours_of(chip, q), tables[q % len(tables)])
            for q in range(len(chip.qubits))
        ]
        distinct = {device: ramps.source(chip, *device) for device in dict.fromkeys(devices)}
        self._sources = [distinct[device] for device in devices]
        self._table_count = len(set(self._sources))
        self.tables: dict[TableSource, ScheduleTable] = {}
        """Those that have been built."""
        self._pair_gates: dict[Pair, PairGate | NoGate] = {}
        self._pair_requests: dict[Pair, AnyRequest] = {}
        self._checked: set[tuple[int, ...]] = set()
        """The qubits and pairs whose gates have been checked for collisions."""
        self._shared: dict[tuple[int, int | None, bool], SharedSynthesizer] = {}

    def __deepcopy__(self, memo: Any) -> Controls:
        return self

    def __getstate__(self) -> dict[str, Any]:
        # Synthesizers are large, and quick to make again.
        return vars(self) | {"_shared": {}}

    @property
    def dt(self) -> float:
        """One tick of qubit 0's clock."""
        return 1 / self.chip.clock(0).frequency

    @property
    def may_cancel_zz(self) -> bool:
        return self.style.cancel_zz and self.chip.is_coupled

    def describe(self) -> str:
        """The clock and the ramps, in a few words."""
        chip, source = self.chip, self.source(0)
        clock = (
            f"one {chip.clock_frequency / 1e9:.8g} GHz" if chip.clock_frequency else f"{chip.clock_multiple}x"
        )
        if self.ramps.tables:
            ramps = "own table"
        elif source.alphabet is None or (self.ramps.alphabet is None and self.ramps.cycles is None):
            ramps = "default table"
        else:
            ramps = f"{source.alphabet.ramp_cycles}-cycle ramps"
        return f"SFQ, {clock} clock, {ramps}"

    def source(self, qubit: int) -> TableSource:
        return self._sources[qubit if self.chip.num_qubits else 0]

    def design(self, qubit: int) -> str:
        """A short name for the qubit's table, known without building it."""
        return self.source(qubit).key[:_DESIGN_DIGITS]

    def table(self, qubit: int) -> ScheduleTable:
        if self.source(qubit) not in self.tables:
            self.build_tables([qubit])
        return self.tables[self.source(qubit)]

    def build_tables(self, qubits: Iterable[int], executor: Executor | None = None) -> None:
        """Get the tables that these qubits still lack, and warn of any that is poor."""
        missing = {self.source(qubit): qubit for qubit in qubits if self.source(qubit) not in self.tables}
        built = spread(_table_of, list(missing), executor, "Tables")
        for (source, qubit), table in zip(missing.items(), built):
            self.tables[source] = table
            if self._warn:
                table.warn_if_poor(f" for qubit {self.chip.name(qubit)}" if self._table_count > 1 else "")

    def build_tables_for(self, circuit: QuantumCircuit) -> None:
        """Get a circuit's two-qubit gates together, and then its tables, so that bars tell the time left."""
        self.warn_of_collisions(circuit)
        unknown = [pair for pair in self.real_pairs if pair not in self._pair_gates]
        lacks_tables = self._table_count > max(len(self.tables), 1)
        gates = set(_gates_in(circuit, range(circuit.num_qubits))) if unknown or lacks_tables else set()
        if joined := {qubits for name, qubits in gates if name in ("cz", "cx")}.intersection(unknown):
            self.search_pairs([pair for pair in unknown if pair in joined])
        if lacks_tables:
            self.build_tables(sorted({qubits[0] for name, qubits in gates if name in ("rx", "ry", "u")}))

    def warn_of_collisions(self, circuit: QuantumCircuit) -> None:
        """Once for each qubit and pair, when a circuit first plays on it. It needs no search."""
        if not (self._warn and self.chip.is_coupled):
            return
        used = {qubits for _, qubits in _gates_in(circuit, range(circuit.num_qubits))}
        # A two-qubit gate has rotations on each side.
        used |= {(qubit,) for qubits in used for qubit in qubits}
        new = sorted(used - self._checked)
        self._checked.update(new)
        pairs = [(q[0], q[1]) for q in new if q in self._causes.place]
        pairs = [pair for pair in pairs if not isinstance(self._pair_gates.get(pair), NoGate)]
        if warning := self._causes.warning(pairs, [qubits[0] for qubits in new if len(qubits) == 1]):
            warnings.warn(warning, stacklevel=2)

    @cached_property
    def _causes(self) -> Causes:
        return Causes(self.chip, self.chip)

    @property
    def searched(self) -> dict[Pair, PairGate | NoGate]:
        """The outcome for each pair that has been searched so far."""
        return dict(self._pair_gates)

    def synthesizer(self, qubit: int, level: int | None) -> Synthesizer:
        transmon = self.chip.qubit(qubit).transmon
        rate = decay_error_rate(transmon)
        if level == 3:
            price = (rate or LOCKED_PRICE) / transmon.frequency
            return cancelling_synthesizer(self.table(qubit), price, self._kick_price(qubit))
        return synthesizer(self.table(qubit), rate / transmon.frequency, self._kick_price(qubit))

    def shared_synthesizer(self, qubit: int, level: int | None, unhurried: bool = False) -> SharedSynthesizer:
        """``unhurried`` is for a block whose qubit would wait anyway, so that its time costs little."""
        if (key := (qubit, level, unhurried)) not in self._shared:
            rate = LEAST_PRICE if unhurried else decay_error_rate(self.chip.qubit(qubit).transmon)
            self._shared[key] = shared_synthesizer(self.table(qubit), rate, level, self._kick_price(qubit))
        return self._shared[key]

    def _kick_price(self, qubit: int) -> float:
        designed = self.chip.qubit(qubit)
        return designed.kick_harm.price(designed.kick_angle)

    def check_clock(self, gate: SFQGate, qubit: int) -> None:
        """Refuse a schedule that was made for another clock."""
        schedule, clock = gate.schedule, self.chip.clock(qubit)
        fits = abs(schedule.clock_frequency - clock.frequency) < 1e-2
        if self.chip.clock_frequency is None:
            # A locked clock turns a bitstream by whole steps, so it must know the same period.
            fits = fits and gate.start is None and getattr(schedule, "clock_multiple", 1) == clock.stride
        if not fits:
            kind = "shared" if self.chip.clock_frequency else f"locked, with {clock.stride} ticks a period,"
            raise TranspilerError(
                f"an sfq gate on qubit {self.chip.name(qubit)} was made for another device: its clock ran at "
                f"{schedule.clock_frequency:.9g} Hz, and this qubit's is {kind} at {clock.frequency:.9g} Hz. "
                "Transpile the circuit for this backend; to model drift, use actual_transmon=."
            )

    @property
    def real_pairs(self) -> list[Pair]:
        """The couplers that have a J, and so a gate to search for."""
        return [coupler.qubits for coupler in self.chip.couplers or () if coupler.strength is not None]

    @cached_property
    def hopeless(self) -> dict[Pair, NoGate]:
        """The couplers that are known beforehand to have no gate, whatever has been searched since.

        Only those whose estimate leaves little hope are put to the search, which has the last word.
        Tunable couplers are not screened.
        """
        pairs, estimates = self._causes.pairs, self._causes.gates
        hopeful = {pair for pair, is_doubtful in zip(pairs, estimates.is_doubtful) if not is_doubtful}
        hopeful.update(self._causes.tunable)
        found = self.search_pairs([pair for pair in self.real_pairs if pair not in hopeful])
        return {pair: gate for pair, gate in found.items() if isinstance(gate, NoGate)}

    def pair_design(self, first: int, second: int) -> str | None:
        """A short name for the gate that this control and target would get, if they have a real one."""
        pair = min(first, second), max(first, second)
        coupler = self.chip.coupler(*pair)
        if coupler is None or coupler.strength is None:
            return None
        return self.pair_request(pair).key[:_DESIGN_DIGITS] + ("" if first < second else "r")

    def search_pairs(
        self, pairs: Sequence[Pair], executor: Executor | None = None
    ) -> dict[Pair, PairGate | NoGate]:
        """The gate of each pair, lower qubit first, or why it has none."""
        missing = [pair for pair in pairs if pair not in self._pair_gates]
        found = spread(
            methodcaller("gate"), list(map(self.pair_request, missing)), executor, "Two-qubit gates"
        )
        self._pair_gates |= zip(missing, found)
        return {pair: self._pair_gates[pair] for pair in pairs}

    def pair_gate(self, first: int, second: int) -> PairGate:
        """The gate of a pair, lower qubit first."""
        found = self._pair_gates.get((first, second)) or self.search_pairs([(first, second)])[first, second]
        if isinstance(found, NoGate):
            raise TranspilerError(
                f"qubits {self.chip.name(first)} and {self.chip.name(second)} have no two-qubit gate: "
                f"{found.cause} To route around them, "
                "give transpile an initial_layout, or leave their coupler out of the chip."
            )
        return found

    def pair_request(self, pair: Pair) -> AnyRequest:
        if pair not in self._pair_requests:
            self._pair_requests[pair] = pair_request(self.chip, pair)
        return self._pair_requests[pair]


def _gates_in(block: QuantumCircuit, qubits: Sequence[int]) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and the sorted qubits of each gate, at any depth."""
    index_of = dict(zip(block.qubits, qubits))
    for instruction in block.data:
        name, on = instruction.name, [index_of[qubit] for qubit in instruction.qubits]
        if name in CONTROL_FLOW:
            for inner in instruction.operation.blocks:
                yield from _gates_in(inner, on)
        elif name not in NON_GATES:
            yield name, tuple(sorted(on))


def _table_of(source: TableSource) -> ScheduleTable:
    return source.table() if isinstance(source, TableRequest) else source


class TargetEntry(Instruction):
    """The Target's ``sfq`` operation. It survives pickling and ``dt=``, as a Target's attributes do not."""

    def __init__(self, controls: Controls) -> None:
        super().__init__(NAME, 1, 0, [])
        self.controls = controls


def find_controls(target: Target | None) -> Controls | None:
    """The chip behind a Target, if it is an SFQ backend's."""
    entry = (
        target.operation_from_name(NAME) if target is not None and NAME in target.operation_names else None
    )
    return entry.controls if isinstance(entry, TargetEntry) else None


def controls_of(target: Target | None) -> Controls:
    """The chip behind a Target. There is no default, since another device's table would be wrong."""
    if (controls := find_controls(target)) is None:
        raise TranspilerError(
            "SFQ lowering needs the Target of an SFQBackend, which holds the device. Pass backend= and "
            "leave out basis_gates=, which replaces that Target; on Qiskit 1, so does dt=."
        )
    return controls
