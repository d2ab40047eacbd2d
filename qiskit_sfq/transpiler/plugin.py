"""The transpiler pass, and the stage plugins that put it into ``transpile``."""

from __future__ import annotations

from typing import Any

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager, PassManagerConfig, TransformationPass, TranspilerError
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_sfq import _checks
from qiskit_sfq.transpiler.controls import controls_of
from qiskit_sfq.transpiler.durations import durations_in_seconds, pin_durations
from qiskit_sfq.transpiler.levels import remember_level, take_level
from qiskit_sfq.transpiler.lowering import GATES, lower
from qiskit_sfq.transpiler.prepare import (
    QISKIT_1,
    check_all_angles,
    operation_names,
    plain_control_flow,
    prepare,
)


class LowerToSFQ(TransformationPass):
    """Rewrite every gate as ``sfq`` schedules, ``cz`` and clock-step ``rz``.

    A circuit with unbound parameters keeps its rotations; the backend lowers it once it is bound,
    at the level given here.

    Args:
        target: An :class:`SFQBackend` or its Target.
        optimization_level: 0 plays each RX and RY as one schedule. 1 and 2 merge each run of
            single-qubit gates into at most two. 3 chooses the two so that their errors cancel.
    """

    def __init__(self, target: Any, *, optimization_level: int = 2) -> None:
        super().__init__()
        target = getattr(target, "target", target)
        self._controls, self._dt, self._width = controls_of(target), target.dt, target.num_qubits
        self._level = _checks.integer("optimization_level", optimization_level, 0, 3)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if self._width and dag.num_qubits() > self._width:
            raise TranspilerError(
                f"the circuit has {dag.num_qubits()} qubits and the backend has {self._width}"
            )
        circuit = prepare(dag_to_circuit(dag, copy_operations=False), GATES)
        if circuit.parameters:
            circuit = remember_level(durations_in_seconds(circuit, self._dt), self._level)
        else:
            circuit = durations_in_seconds(take_level(circuit)[0], self._dt)
            circuit = lower(circuit, self._controls, self._level, retarget=True)
        circuit = pin_durations(circuit, self._controls.dt)
        return circuit_to_dag(circuit, copy_operations=False)


class SFQStagePlugin(PassManagerStagePlugin):
    """The scheduling stage, which is the one that follows optimisation at every level."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        level = 2 if optimization_level is None else optimization_level
        return PassManager([LowerToSFQ(pass_manager_config.target, optimization_level=level)])


class _ProtectFromQiskit1(TransformationPass):
    """Qiskit 1.3's translator drops a ``c_if`` without a word, and divides by zero on an infinite angle."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag, copy_operations=False)
        check_all_angles(circuit, operation_names(circuit) - GATES)
        plain = plain_control_flow(circuit)
        return dag if plain is circuit else circuit_to_dag(plain, copy_operations=False)


class SFQTranslationPlugin(PassManagerStagePlugin):
    """Qiskit's own translation. It is the one stage that can explain a scheduling method that cannot work."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from qiskit.transpiler.preset_passmanagers.builtin_plugins import BasisTranslatorPassManager

        method = pass_manager_config.scheduling_method
        if method in ("alap", "asap") and pass_manager_config.coupling_map is None:
            raise TranspilerError(
                f"scheduling_method={method!r} needs a duration for each gate on each qubit, and a Target "
                "can hold those only if the backend has a coupling_map. Give it one, or leave "
                "scheduling_method out: the backend times every gate itself, as soon as possible."
            )
        translation = BasisTranslatorPassManager().pass_manager(pass_manager_config, optimization_level)
        return PassManager(_ProtectFromQiskit1()) + translation if QISKIT_1 else translation
