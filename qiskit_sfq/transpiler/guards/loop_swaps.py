"""Mending what Qiskit's router does to a loop with a break or a continue.

The router undoes its swaps at the end of a loop's body, which a jump skips, so that every later gate
acts on the wrong qubits. Here the swaps made so far are undone just before each jump.

Fault: the router's, in every Qiskit from 1.3 to 2.6.
This can go when the router restores a loop's layout before each jump.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.transpiler import TranspilerError

from qiskit_sfq._support import checks
from qiskit_sfq.transpiler.loops import jumps_out
from qiskit_sfq.transpiler.walk import JUMPS, LOOPS, nested, rebuilt, widened, with_blocks

_CHECKED = "jumps checked"


def undo_swaps_before_jumps(
    routed: QuantumCircuit, unrouted: Callable[[], QuantumCircuit | None]
) -> QuantumCircuit:
    """The routed circuit, with each jump leaving the qubits where the end of its loop would.

    The router's swaps look like any others, so only the circuit before routing shows that they are its.
    """
    if not list(_jumping_loops(routed)):
        return routed
    if not (swaps := _swaps_in_jumping_loops(routed)):
        return _mended(routed, [], undo=False)
    own = None if (before := unrouted()) is None else _swaps_in_jumping_loops(before)
    if own not in (0, swaps):
        raise TranspilerError(
            "unsupported loop: it has a break or a continue, needs routing, and holds a swap. Qiskit's "
            "router would leave the qubits in the wrong places. Write each swap in it as three cx gates."
        )
    return _mended(routed, [], undo=not own)


def warn_of_unchecked_jumps(circuit: QuantumCircuit) -> None:
    """Warn if a circuit was routed without our stages, after which its swaps can no longer be found."""
    layout = circuit.layout
    if layout is None or layout.final_layout is None:
        return
    if any(len(loop.qubits) > 2 and not loop.operation.label for loop in _jumping_loops(circuit)):
        checks.warn(
            "this circuit has a loop with a break or a continue, and Qiskit's router can leave the qubits "
            "of such a loop in the wrong places. Transpile the source with backend=, which mends that, "
            "and not with target= or translation_method=."
        )


def _jumping_loops(circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
    return (loop for block in nested(circuit) for loop in block.data if _is_jumping_loop(loop))


def _is_jumping_loop(instruction: CircuitInstruction) -> bool:
    return instruction.name in LOOPS and any(map(jumps_out, instruction.operation.blocks[0].data))


def _swaps_in_jumping_loops(circuit: QuantumCircuit) -> int:
    bodies = (loop.operation.blocks[0] for loop in _jumping_loops(circuit))
    return sum(block.count_ops().get("swap", 0) for body in bodies for block in nested(body))


def _mended(block: QuantumCircuit, earlier: Sequence[CircuitInstruction], undo: bool) -> QuantumCircuit:
    """The block with its loops labelled as checked and, if ``undo``, its swaps undone before each jump.

    ``earlier`` holds the swaps that this pass of the loop made before it entered the block.
    """
    swaps, mended = list(earlier), []
    everything = tuple(block.qubits)
    for instruction in block.data:
        if undo and instruction.name == "swap":
            swaps.append(instruction)
        if undo and instruction.name in JUMPS:
            jump = type(instruction.operation)(len(everything), len(instruction.clbits))
            mended += [*reversed(swaps), CircuitInstruction(jump, everything, instruction.clbits)]
        elif undo and jumps_out(instruction):
            # It must hold every qubit of the loop: to undo any swap, and so that no later one moves ahead.
            wide = [widened(inner, instruction.qubits, everything) for inner in instruction.operation.blocks]
            operation = instruction.operation.replace_blocks([_mended(inner, swaps, undo) for inner in wide])
            mended.append(CircuitInstruction(operation, everything, instruction.clbits))
        elif _is_jumping_loop(instruction):
            loop = instruction.operation.replace_blocks([_mended(instruction.operation.blocks[0], [], undo)])
            loop.label = loop.label or _CHECKED
            mended.append(CircuitInstruction(loop, instruction.qubits, instruction.clbits))
        else:
            mended.append(with_blocks(instruction, lambda inner: _mended(inner, [], undo)))
    return rebuilt(block, mended)
