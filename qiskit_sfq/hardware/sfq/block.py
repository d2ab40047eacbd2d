"""Writing a circuit as its logic alone. Settling it adds the splitters and the delay lines."""

from __future__ import annotations

from collections.abc import Iterable

from qiskit_sfq.hardware.sfq.cells import CELLS, JTL, Cell
from qiskit_sfq.hardware.sfq.netlist import Input, Instance, Module, Periods, Signal
from qiskit_sfq.hardware.sfq.settling import Group, settled


class Block:
    """A circuit in which a signal may be used any number of times.

    Its inputs, and by default those of its cells, pulse at most once in ``every`` ticks.
    """

    def __init__(self, name: str, every: int = 1) -> None:
        self.name, self.every = name, every
        self._inputs: dict[str, Input] = {}
        self._outputs: dict[str, Signal] = {}
        self._instances: list[Instance] = []
        self._promised: dict[str, Signal | None] = {}
        self._groups: list[Group] = []

    def input(self, name: str, domain: str = "clk") -> Signal:
        self._check_new(name)
        self._inputs[name] = Input(domain)
        return Signal(name)

    def output(self, name: str, signal: Signal) -> None:
        self._check_new(name)
        self._outputs[name] = signal

    def wire(self) -> Signal:
        """A signal that :meth:`drive` defines later, as a loop needs."""
        name = f"wire {len(self._promised)}"
        self._promised[name] = None
        return Signal(name)

    def drive(self, wire: Signal, signal: Signal) -> None:
        if self._promised.get(wire.wire, signal) is not None:
            raise ValueError(f"{wire.wire} of {self.name} is already driven")
        self._promised[wire.wire] = signal.later(-wire.ticks)

    def cell(
        self, kind: str, *inputs: Signal | None, every: int | None = None, first: str | None = None
    ) -> Signal:
        """Add a cell, and return its output. :class:`Instance` explains ``every`` and ``first``."""
        cell = CELLS[kind]
        return self._place(cell, dict(zip(cell.inputs, inputs, strict=True)), every or self.every, first)["q"]

    def add(self, module: Module, /, **inputs: Signal | None) -> dict[str, Signal]:
        """Add a settled module, and return its outputs."""
        if unknown := inputs.keys() - module.inputs.keys():
            raise ValueError(f"{module.name} has no input {min(unknown)}")
        return self._place(module, inputs, None, None)

    def together(self, outputs: Iterable[str], within: float = JTL.delay) -> None:
        """Make the pulses of one tick leave these outputs within so many picoseconds."""
        self._groups.append(Group(tuple(outputs), within))

    def settle(self, periods: Periods) -> Module:
        """The circuit with its splitters and delay lines, for one period or one for each domain."""
        instances = tuple(
            instance._replace(inputs=self._resolved(instance.inputs)) for instance in self._instances
        )
        logic = Module(self.name, self._inputs, self._resolved(self._outputs), instances, self.every)
        return settled(logic, periods, self._groups)

    def _check_new(self, name: str) -> None:
        if name in self._inputs or name in self._outputs:
            raise ValueError(f"{self.name} already has a port {name}")

    def _place(
        self, part: Cell | Module, inputs: dict[str, Signal | None], every: int | None, first: str | None
    ) -> dict[str, Signal]:
        name = f"{part.name.removeprefix('sfq_')}_i{len(self._instances)}"
        used = {port: signal for port, signal in inputs.items() if signal is not None}
        outputs = {port: f"{name}_{port}" for port in part.outputs}
        self._instances.append(Instance(name, part, used, outputs, every, first))
        return {port: Signal(wire) for port, wire in outputs.items()}

    def _resolved(self, signals: dict[str, Signal]) -> dict[str, Signal]:
        return {port: self._source(signal) for port, signal in signals.items()}

    def _source(self, signal: Signal) -> Signal:
        if signal.wire not in self._promised:
            return signal
        if (driver := self._promised[signal.wire]) is None:
            raise ValueError(f"nothing drives {signal.wire} of {self.name}")
        return self._source(driver.later(signal.ticks))
