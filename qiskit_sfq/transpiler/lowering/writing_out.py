"""Writing out the loops whose errors would add up.

A stored body plays the same ticks on every pass, so its coherent errors repeat, and N passes can have N²
times the error of one. Written out, each pass meets other phases. A measurement or a reset ends most such
errors, so a body that has one stays a loop.
"""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction, ForLoopOp, QuantumCircuit

from qiskit_sfq.program.passes import count_passes
from qiskit_sfq.transpiler.loops import has_fixed_passes
from qiskit_sfq.transpiler.walk import append_body, nested, operation_names, with_blocks

# A loop with more operations than this is stored as a group of passes of this size, and repeats that.
MAX_WRITTEN_OUT = 5_000
_CLASSICAL = frozenset({"if_else", "switch_case", "while_loop", "store"})


def with_loops_written_out(circuit: QuantumCircuit) -> QuantumCircuit:
    if "for_loop" not in operation_names(circuit):
        return circuit
    written = circuit.copy_empty_like()
    for instruction in circuit.data:
        instruction = with_blocks(instruction, with_loops_written_out)
        if has_fixed_passes(instruction) and not _measures(instruction.operation.blocks[0]):
            _write_out(written, instruction)
        else:
            written._append(instruction)
    return written


def _measures(body: QuantumCircuit) -> bool:
    return not operation_names(body).isdisjoint({"measure", "reset"})


def _write_out(into: QuantumCircuit, loop: CircuitInstruction) -> None:
    indices, variable, body = loop.operation.params
    passes, size = count_passes(indices), sum(len(block.data) for block in nested(body))
    in_group = MAX_WRITTEN_OUT // max(size, 1)
    is_scoped = body.num_vars or variable is not None or not operation_names(body).isdisjoint(_CLASSICAL)
    if passes > in_group and (is_scoped or in_group < 2):
        into._append(loop)
        return
    if is_scoped:
        # Such a body names bits and variables in its own scope, so each pass stays a loop of one.
        for index in indices:
            one_pass = ForLoopOp([index], variable, body, label=loop.operation.label)
            into._append(loop.replace(operation=one_pass))
        return
    groups, rest = divmod(passes, in_group) if passes > in_group else (0, passes)
    if groups:
        group = body.copy_empty_like()
        group.global_phase = 0
        for _ in range(in_group):
            append_body(group, body, loop.replace(qubits=body.qubits, clbits=body.clbits))
        into._append(
            loop.replace(operation=ForLoopOp(range(groups), None, group, label=loop.operation.label))
        )
    for _ in range(rest):
        append_body(into, body, loop)
