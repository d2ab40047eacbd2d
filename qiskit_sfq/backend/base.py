"""What the SFQ and the microwave backend share: the chips, ``run`` and ``report``."""

from __future__ import annotations

import secrets
from abc import abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.providers import BackendV2, JobV1, Options
from qiskit.transpiler import CouplingMap, Target, TranspilerError

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq._version import VERSION
from qiskit_sfq.backend.binding import bound_circuits
from qiskit_sfq.backend.job import SimulationJob, make_task, run_task
from qiskit_sfq.chip.chip import Chip, check_playable
from qiskit_sfq.program.operations import CZ, Phase, Play, Program
from qiskit_sfq.program.passes import check_length, pad_branches
from qiskit_sfq.reports.budget import SFQMemory, WaveformMemory
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.notes import common_notes
from qiskit_sfq.reports.report import Report
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.transpiler.gates.single import NAME
from qiskit_sfq.transpiler.guards.call_stack import checked_for_aer
from qiskit_sfq.transpiler.guards.delay_units import durations_in_seconds
from qiskit_sfq.transpiler.guards.level_mark import take_level
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.prepare import prepare
from qiskit_sfq.transpiler.to_program import compile_program

# Options that other Qiskit code passes to any backend, with the values that describe this one.
_FIXED_OPTIONS = {"meas_level": (2,), "meas_return": ("single", "avg"), "init_qubits": (True,)}


class TransmonBackend(BackendV2):
    """A chip of multi-level transmons. Subclasses say how gates become pulses."""

    _memory: SFQMemory | WaveformMemory
    _gates: frozenset[str]

    def __init__(self, name: str, hardware: Hardware) -> None:
        # qiskit-experiments accepts a CZ on all pairs only if the name holds "simulator".
        super().__init__(name=name, backend_version=VERSION)
        self._hardware = hardware

    @abstractmethod
    def _build_target(self) -> Target: ...

    @abstractmethod
    def _lower(self, circuit: QuantumCircuit, level: int | None) -> Lowered: ...

    @abstractmethod
    def _read_gate(self, instruction: CircuitInstruction, qubits: list[int]) -> Play | Phase: ...

    @abstractmethod
    def _drive_notes(self, program: Program) -> list[str]: ...

    @property
    def chip(self) -> Chip:
        """The chip that the clocks and the gates are designed for."""
        return self._hardware.designed

    @property
    def actual_chip(self) -> Chip:
        """The chip that is simulated. It is :attr:`chip` unless the real device has drifted."""
        return self._hardware.actual

    @property
    def engine(self) -> str:
        """What solves each gate: ``"native"`` or ``"dynamics"``."""
        return self._hardware.engine

    @property
    @abstractmethod
    def dt(self) -> float: ...

    @property
    def num_qubits(self) -> int | None:
        # Qiskit would ask the Target, which takes a while to build.
        return self.chip.num_qubits or self.target.num_qubits

    @cached_property
    def target(self) -> Target:
        self._check_playable()
        return self._build_target()

    @property
    def coupling_map(self) -> CouplingMap | None:
        return checked_for_aer(super().coupling_map)

    @property
    def max_circuits(self) -> None:
        return None

    def get_translation_stage_plugin(self) -> str:
        return NAME

    @classmethod
    def _default_options(cls) -> Options:
        return Options(**asdict(Settings()), seed_simulator=None, executor=None, parameter_binds=None)

    def _check_playable(self) -> None:
        check_playable(self.chip)
        check_playable(self.actual_chip)

    def _compile(self, circuit: QuantumCircuit) -> Program:
        """The one way from a circuit to a program, for ``run``, ``report`` and ``export`` alike."""
        self._check_playable()
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"expected a QuantumCircuit, got {type(circuit).__name__}")
        if (width := self.chip.num_qubits) and circuit.num_qubits > width:
            raise ValueError(
                f"circuit '{circuit.name}' has {circuit.num_qubits} qubits and the backend has {width}"
            )
        if (prepared := prepare(circuit, self._gates)).parameters:
            names = ", ".join(parameter.name for parameter in prepared.parameters[:5])
            raise ValueError(
                f"circuit '{circuit.name}' has unbound parameters ({names}); call assign_parameters first"
            )
        if prepared.num_input_vars:
            raise TranspilerError("unsupported input variables: give each its value with add_var")
        prepared, level = take_level(prepared)
        lowered = self._lower(durations_in_seconds(prepared, self.dt), level)
        program = compile_program(lowered, self._read_gate, self.dt)
        check_length(program)
        if self.chip.couplers is not None:
            for operation in program.body.walk():
                if isinstance(operation, CZ) and self.chip.coupler(*operation.qubits) is None:
                    pair = ", ".join(map(self.chip.name, operation.qubits))
                    raise ValueError(
                        f"qubits ({pair}) are not coupled; transpile the circuit for this backend"
                    )
        if self.chip.clock_frequency is not None:
            pad_branches(program, self.chip)
        return program

    def run(self, run_input: QuantumCircuit | Sequence[QuantumCircuit], **options: Any) -> JobV1:
        """Simulate one circuit or several on multi-level transmons. What is not yet lowered is lowered.

        The options are ``shots``, ``seed_simulator``, ``memory``, ``parameter_binds``, ``method``,
        ``levels``, ``leakage``, ``coupling``, ``read_levels``, ``save_state``, ``fidelity``,
        ``max_memory_mb``, ``aer_options`` and ``executor``; docs/simulation.md explains them. One that is
        None takes the backend's own.
        """
        chosen = dict(self.options.items())
        for name, value in options.items():
            if name in _FIXED_OPTIONS:
                checks.choice(name, value, _FIXED_OPTIONS[name])
            elif name not in chosen:
                raise ValueError(f"unknown run option '{name}'; the options are {', '.join(sorted(chosen))}")
            elif value is not None:
                chosen[name] = value
        seed, executor, binds = (
            chosen.pop(name) for name in ("seed_simulator", "executor", "parameter_binds")
        )
        seed = secrets.randbits(63) if seed is None else checks.integer("seed_simulator", seed)
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}")
        settings = Settings(**chosen)
        circuits = list(run_input) if isinstance(run_input, (list, tuple)) else [run_input]
        if binds is not None:
            circuits = list(bound_circuits(circuits, binds))
        tasks = [
            make_task(self._compile(circuit), self._hardware, settings, seed, position)
            for position, circuit in enumerate(with_progress(circuits, len(circuits), "Compiling"))
        ]
        return SimulationJob(self, tasks, executor)

    def report(self, circuit: QuantumCircuit, *, simulate: bool = False) -> Report:
        """The fidelities, leakage, durations and bit budget of a circuit, lowered if it is not yet.

        Args:
            circuit: A circuit with its parameters bound.
            simulate: Also simulate it, for the fidelity of its whole final state. Without this no
                state is needed, so any width will do.
        """
        program, simulated = self._compile(circuit), None
        ledger = Ledger(program, self._hardware)
        notes = common_notes(ledger) + self._drive_notes(program)
        if simulate:
            ours = Settings(**{name: self.options[name] for name in asdict(Settings())})
            settings = replace(ours, fidelity=True, save_state=False, memory=False, read_levels=False)
            result = run_task(
                make_task(program, self._hardware, settings, self.options.seed_simulator or 0, 0)
            )
            simulated, about = result["data"]["fidelity"], result["metadata"]
            notes += [
                f"Simulated by {about['method']} with {about['levels']} levels.",
                *about["approximations"],
            ]
        return Report(self.description, ledger, self._memory, notes, simulated)
