"""What the SFQ and the microwave backend share: the chip, ``run`` and ``report``."""

from __future__ import annotations

import secrets
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from functools import cached_property
from typing import Any

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.providers import BackendV2, JobV1, Options
from qiskit.transpiler import Target, TranspilerError

from qiskit_sfq import _checks
from qiskit_sfq._version import VERSION
from qiskit_sfq.backend.arguments import check_coupling, check_readout, count_qubits, each, is_list
from qiskit_sfq.backend.budget import SFQMemory, WaveformMemory
from qiskit_sfq.backend.job import SimulationJob, Task, run_task
from qiskit_sfq.backend.ledger import Ledger
from qiskit_sfq.backend.report import Report
from qiskit_sfq.dynamics import require_dynamics
from qiskit_sfq.physics.transmon import check_transmon
from qiskit_sfq.simulation.aer import require_aer
from qiskit_sfq.simulation.chip import Chip, QubitModel
from qiskit_sfq.simulation.methods import Settings, choose_method
from qiskit_sfq.simulation.program import CZ, Play, Program, compile_program
from qiskit_sfq.transpiler.gate import NAME
from qiskit_sfq.transpiler.prepare import prepare

# Options that other Qiskit code passes to any backend, with the values that describe this one.
_FIXED_OPTIONS = {"meas_level": (2,), "meas_return": ("single", "avg"), "init_qubits": (True,)}


class TransmonBackend(BackendV2):
    """A chip of multi-level transmons. Subclasses say how gates become pulses."""

    _memory: SFQMemory | WaveformMemory
    _gates: frozenset[str]

    def __init__(
        self,
        name: str,
        chip: dict[str, Any],
        drive: dict[str, Any],
        other_lists: dict[str, Any] | None = None,
    ) -> None:
        """``chip`` holds the arguments that all backends take, and ``drive`` more fields of QubitModel."""
        # qiskit-experiments accepts a CZ on all pairs only if the name holds "simulator".
        super().__init__(name=name, backend_version=VERSION)
        self._edges = check_coupling(chip["coupling_map"])
        self._chip_arguments: dict[str, Any] = chip | {"coupling_map": self._edges}
        lists = {key: chip[key] for key in ("transmon", "actual_transmon", "readout_error")}
        self._width = count_qubits(chip["num_qubits"], self._edges, lists | (other_lists or {}))
        self._transmons = [check_transmon(t) for t in each(chip["transmon"], self._width)]
        _checks.choice("engine", chip["engine"], ("native", "dynamics"))
        models: dict[QubitModel, QubitModel] = {}
        qubits = []
        per_qubit = (
            each(value, self._width)
            for value in (chip["actual_transmon"], chip["readout_error"], *drive.values())
        )
        for designed, actual, readout, *values in zip(self._transmons, *per_qubit):
            real = designed if actual is None else check_transmon(actual, "actual_transmon")
            model = QubitModel(
                real,
                designed.frequency,
                readout_error=check_readout(readout),
                engine=chip["engine"],
                **dict(zip(drive, values)),
            )
            qubits.append(models.setdefault(model, model))
        if chip["engine"] == "dynamics":
            require_dynamics("engine='dynamics'")
            if any(model.is_noisy for model in models):
                raise ValueError(
                    "engine='dynamics' solves for unitaries; for T1, T2 or jitter use engine='native'"
                )
        self._chip = Chip(
            tuple(qubits),
            _checks.seconds("cz_duration", chip["cz_duration"], 1e-3),
            _checks.real("cz_error", chip["cz_error"], 0, 0.75),
            _checks.seconds("measure_duration", chip["measure_duration"], 1e-3),
        )

    @abstractmethod
    def _build_target(self) -> Target: ...

    @abstractmethod
    def _lower(self, circuit: QuantumCircuit) -> QuantumCircuit: ...

    @abstractmethod
    def _play(self, instruction: CircuitInstruction, qubit: int) -> Play: ...

    @abstractmethod
    def _drive_notes(self, program: Program) -> list[str]: ...

    @cached_property
    def target(self) -> Target:
        return self._build_target()

    @property
    def max_circuits(self) -> None:
        return None

    def get_translation_stage_plugin(self) -> str:
        return NAME

    @classmethod
    def _default_options(cls) -> Options:
        return Options(**asdict(Settings()), seed_simulator=None, executor=None, parameter_binds=None)

    def _compile(self, circuit: QuantumCircuit) -> Program:
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"expected a QuantumCircuit, got {type(circuit).__name__}")
        if self._width and circuit.num_qubits > self._width:
            raise ValueError(
                f"circuit '{circuit.name}' has {circuit.num_qubits} qubits and the backend has {self._width}"
            )
        if (prepared := prepare(circuit, self._gates)).parameters:
            names = ", ".join(parameter.name for parameter in prepared.parameters[:5])
            raise ValueError(
                f"circuit '{circuit.name}' has unbound parameters ({names}); call assign_parameters first"
            )
        if prepared.num_input_vars:
            raise TranspilerError("unsupported input variables: give each its value with add_var")
        program = compile_program(self._lower(prepared), self._play, self.dt)
        if self._edges is not None:
            coupled = set(self._edges)
            for operation in program.body.walk():
                if isinstance(operation, CZ) and operation.qubits not in coupled:
                    raise ValueError(
                        f"qubits {operation.qubits} are not coupled; transpile the circuit for this backend"
                    )
        return program

    def _task(self, program: Program, settings: Settings, seed: int, position: int) -> Task:
        method = choose_method(program, self._chip, settings)
        if method.name == "aer":
            require_aer()
        return Task(program, self._chip, method, settings, seed, position)

    def run(self, run_input: QuantumCircuit | Sequence[QuantumCircuit], **options: Any) -> JobV1:
        """Simulate one circuit or several on multi-level transmons. What is not yet lowered is lowered.

        The options are ``shots``, ``seed_simulator``, ``memory``, ``parameter_binds``, ``method``,
        ``levels``, ``read_levels``, ``save_state``, ``fidelity``, ``max_memory_mb``, ``aer_options``
        and ``executor``; docs/simulation.md explains them. One that is None takes the backend's own.
        """
        chosen = dict(self.options.items())
        for name, value in options.items():
            if name in _FIXED_OPTIONS:
                _checks.choice(name, value, _FIXED_OPTIONS[name])
            elif name not in chosen:
                raise ValueError(f"unknown run option '{name}'; the options are {', '.join(sorted(chosen))}")
            elif value is not None:
                chosen[name] = value
        seed, executor, binds = (
            chosen.pop(name) for name in ("seed_simulator", "executor", "parameter_binds")
        )
        seed = secrets.randbits(63) if seed is None else _checks.integer("seed_simulator", seed)
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}")
        settings = Settings(**chosen)
        circuits = list(run_input) if isinstance(run_input, (list, tuple)) else [run_input]
        programs = map(self._compile, circuits if binds is None else _bound(circuits, binds))
        tasks = [self._task(program, settings, seed, position) for position, program in enumerate(programs)]
        return SimulationJob(self, tasks, executor)

    def report(self, circuit: QuantumCircuit, *, simulate: bool = False) -> Report:
        """The fidelities, leakage, durations and bit budget of a circuit, lowered if it is not yet.

        Args:
            circuit: A circuit with its parameters bound.
            simulate: Also simulate it, for the fidelity of its whole final state. Without this no
                state is needed, so any width will do.
        """
        program, simulated = self._compile(circuit), None
        ledger = Ledger(program, self._chip)
        notes = self._notes(ledger) + self._drive_notes(program)
        if simulate:
            ours = {
                name: getattr(self.options, name) for name in ("shots", "method", "levels", "max_memory_mb")
            }
            task = self._task(program, Settings(fidelity=True, **ours), self.options.seed_simulator or 0, 0)
            simulated = run_task(task)["data"]["fidelity"]
            notes += [
                f"Simulated by {task.method.name} with {task.method.levels} levels.",
                *task.method.approximations,
            ]
        return Report(circuit.name, self.description, ledger, self._memory, notes, simulated)

    def _notes(self, ledger: Ledger) -> list[str]:
        chip, kinds = self._chip, {event[0] for event in ledger.events}
        notes = ["The estimate multiplies average fidelities. Coherent errors can add up faster, or cancel."]
        if "cz" in kinds:
            notes.append(
                "cz is a stand-in, not a simulated pulse: ideal on the qubit levels, "
                f"{chip.cz_duration * 1e9:g} ns long, with error {chip.cz_error:g} and no bits."
            )
        if kinds - {"cz"}:
            notes.append(
                f"Measurement and reset are projections that take {chip.measure_duration * 1e9:g} ns."
            )
        if ledger.branching:
            notes.append(
                f"Control flow ({', '.join(sorted(ledger.branching))}): every branch and while body is "
                "counted once, and the duration follows the longest branch."
            )
        return notes


def _bound(circuits: list[QuantumCircuit], binds: Sequence[Mapping[Any, Any]]) -> Iterable[QuantumCircuit]:
    """Aer's form: for each circuit, a mapping from each parameter to a list of values."""
    if not is_list(binds) or len(binds) != len(circuits):
        raise ValueError(
            f"parameter_binds must be a list with one mapping for each of the {len(circuits)} circuits"
        )
    for circuit, bind in zip(circuits, binds):
        if not all(map(is_list, bind.values())) or len(set(map(len, bind.values()))) > 1:
            raise ValueError(
                "parameter_binds must give all the parameters of a circuit lists of the same length"
            )
        yield from [circuit.assign_parameters(dict(zip(bind, values))) for values in zip(*bind.values())] or [
            circuit
        ]
