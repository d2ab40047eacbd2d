"""The transpiler pass, and the stage plugins that put it into ``transpile``."""

from __future__ import annotations

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    PassManager,
    PassManagerConfig,
    Target,
    TransformationPass,
    TranspilerError,
)
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_sfq._support import checks
from qiskit_sfq.transpiler.controls import controls_of, find_controls
from qiskit_sfq.transpiler.gates.single import NAME
from qiskit_sfq.transpiler.guards.delay_units import durations_in_seconds, pin_durations
from qiskit_sfq.transpiler.guards.level_mark import remember_level, take_level
from qiskit_sfq.transpiler.guards.passes import GuardCircuit, PinDurations, mended
from qiskit_sfq.transpiler.guards.stage_target import check_routable
from qiskit_sfq.transpiler.lowering.dispatch import GATES, lower
from qiskit_sfq.transpiler.padding import without_padding
from qiskit_sfq.transpiler.prepare import prepare


class LowerToSFQ(TransformationPass):
    """Rewrite every gate as ``sfq`` schedules, ``cz`` and clock-step ``rz``.

    A circuit with unbound parameters keeps its rotations; the backend lowers it once it is bound,
    at the level given here.

    Args:
        target: An :class:`SFQBackend` or its Target.
        optimization_level: 0 plays each RX and RY as one schedule. 1 and 2 merge each run of
            single-qubit gates into at most two. 3 chooses the two so that their errors cancel.
    """

    def __init__(self, target: BackendV2 | Target, *, optimization_level: int = 2) -> None:
        super().__init__()
        target = getattr(target, "target", target)
        self._controls, self._dt, self._width = controls_of(target), target.dt, target.num_qubits
        self._target = target
        self._level = checks.integer("optimization_level", optimization_level, 0, 3)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if self._width and dag.num_qubits() > self._width:
            raise TranspilerError(
                f"the circuit has {dag.num_qubits()} qubits and the backend has {self._width}"
            )
        circuit = mended(dag_to_circuit(dag, copy_operations=False), self.property_set)
        if self._controls.may_cancel_zz:
            circuit = without_padding(circuit, lambda: self._target)
        prepared, _ = take_level(prepare(circuit, GATES))
        circuit = durations_in_seconds(prepared, self._dt)
        is_timed = circuit is not prepared
        if circuit.parameters:
            self._controls.warn_of_collisions(circuit)
            circuit = remember_level(circuit, self._level)
        else:
            circuit = lower(circuit, self._controls, self._level, retarget=True).circuit()
        if is_timed:
            circuit = pin_durations(circuit, self._controls.dt)
        return circuit_to_dag(circuit, copy_operations=False)


class SFQStagePlugin(PassManagerStagePlugin):
    """The scheduling stage, which is the one that follows optimisation at every level."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        level = 2 if optimization_level is None else optimization_level
        return PassManager([LowerToSFQ(pass_manager_config.target, optimization_level=level)])


class SFQTranslationPlugin(PassManagerStagePlugin):
    """Qiskit's own translation, with our guards around it."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from qiskit.transpiler.preset_passmanagers.builtin_plugins import BasisTranslatorPassManager

        config, method = pass_manager_config, pass_manager_config.scheduling_method
        if method in ("alap", "asap") and config.coupling_map is None:
            raise TranspilerError(
                f"scheduling_method={method!r} needs a duration for each gate on each qubit, and a Target "
                "can hold those only if the backend has a coupling_map. Give it one, or leave "
                "scheduling_method out: the backend times every gate itself, as soon as possible."
            )
        # Qiskit 1 drops the Target when it is given dt=.
        dt = getattr(config.instruction_durations if config.target is None else config.target, "dt", None)
        if method in (None, "default"):
            # All that the default scheduling stage does with these is rescale delays behind their marks.
            config.instruction_durations = None
        guard = GuardCircuit(config, optimization_level, dt)
        if controls := find_controls(config.target):
            check_routable(controls, guard.init_stage)
        padded = method not in (None, "default", NAME)
        level = optimization_level if controls and controls.may_cancel_zz else None
        # Pinned before translation, while swaps can be seen, and after it, when blocks have been opened.
        before, after = ([PinDurations(dt, padded, level, config.target)] if dt else [] for _ in range(2))
        translation = BasisTranslatorPassManager().pass_manager(config, optimization_level)
        return PassManager([guard, *before]) + translation + PassManager(after)
