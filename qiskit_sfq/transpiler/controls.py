"""What the transpiler must know of a chip, and how that travels inside a Target."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

from qiskit.circuit import Instruction
from qiskit.transpiler import Target, TranspilerError

from qiskit_sfq._files import digest
from qiskit_sfq._work import spread
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.search.store import TableRequest
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.transpiler.cancellation import DEFAULT_ERROR_PER_SECOND, cancelling_synthesizer
from qiskit_sfq.transpiler.gate import NAME
from qiskit_sfq.transpiler.synthesis import Synthesizer, synthesizer

TableSource = TableRequest | ScheduleTable


class Controls:
    """Each qubit's transmon and table. A single entry stands for any number of like qubits."""

    def __init__(
        self, transmons: Sequence[Transmon], sources: Sequence[TableSource], clock_multiple: int
    ) -> None:
        self._transmons, self._sources = list(transmons), list(sources)
        self.clock_multiple = clock_multiple
        self.quiet = False
        self._tables: dict[TableSource, ScheduleTable] = {}
        self._designs: dict[TableSource, str] = {}

    def __deepcopy__(self, memo: Any) -> Controls:
        return self

    def _place(self, qubit: int) -> int:
        return qubit if len(self._sources) > 1 else 0

    @property
    def dt(self) -> float:
        """One tick of qubit 0's clock."""
        return 1 / (self.clock_multiple * self.transmon(0).frequency)

    def transmon(self, qubit: int) -> Transmon:
        return self._transmons[self._place(qubit)]

    def source(self, qubit: int) -> TableSource:
        return self._sources[self._place(qubit)]

    def design(self, qubit: int) -> str:
        """A short name for the qubit's table, known without building it."""
        if (source := self.source(qubit)) not in self._designs:
            key = source.key if isinstance(source, TableRequest) else digest(source.to_dict())
            self._designs[source] = key[:12]
        return self._designs[source]

    def table(self, qubit: int) -> ScheduleTable:
        if self.source(qubit) not in self._tables:
            self.build([qubit])
        return self._tables[self.source(qubit)]

    def build(self, qubits: Iterable[int], executor: Executor | None = None) -> None:
        """Get the tables that these qubits still lack, and warn of any that is poor."""
        missing = {self.source(qubit): qubit for qubit in qubits if self.source(qubit) not in self._tables}
        for (source, qubit), table in zip(
            missing.items(), spread(_table_of, list(missing), executor, "Tables")
        ):
            self._tables[source] = table
            if not self.quiet:
                table.warn_if_poor(f" for qubit {qubit}" if len(set(self._sources)) > 1 else "")

    def synthesizer(self, qubit: int, level: int | None) -> Synthesizer:
        transmon = self.transmon(qubit)
        rate = decay_error_rate(transmon)
        if level == 3:
            return cancelling_synthesizer(
                self.table(qubit), (rate or DEFAULT_ERROR_PER_SECOND) / transmon.frequency
            )
        return synthesizer(self.table(qubit), rate / transmon.frequency)


def _table_of(source: TableSource) -> ScheduleTable:
    return source.table() if isinstance(source, TableRequest) else source


class TargetEntry(Instruction):
    """The Target's ``sfq`` operation. It survives pickling and ``dt=``, as a Target's attributes do not."""

    def __init__(self, controls: Controls) -> None:
        super().__init__(NAME, 1, 0, [])
        self.controls = controls


def controls_of(target: Target | None) -> Controls:
    """The chip behind a Target. There is no default, since another device's table would be wrong."""
    entry = (
        target.operation_from_name(NAME) if target is not None and NAME in target.operation_names else None
    )
    if not isinstance(entry, TargetEntry):
        raise TranspilerError(
            "SFQ lowering needs the Target of an SFQBackend, which holds the device. Pass backend= and "
            "leave out basis_gates=, which replaces that Target; on Qiskit 1, so does dt=."
        )
    return entry.controls
