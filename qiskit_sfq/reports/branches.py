"""The worst *history* of a circuit: one branch of each ``if`` and ``switch``, the same on every pass."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from qiskit_sfq.coupling.channel import ErrorChannel
from qiskit_sfq.program.operations import Block, Control, Operation
from qiskit_sfq.program.passes import Taken, choices
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.sums import Sums, summed_errors

# Each trial follows the whole circuit, so more branchings than this are tried in so many groups.
MOST_TRIED_ALONE = 8


def forks_of(body: Block) -> list[Control]:
    return [op for op in body.walk() if isinstance(op, Control) and op.is_choice]


def worst_history(ledger: Ledger, gates: Sequence[ErrorChannel]) -> Sums:
    """Start from the branches whose ``gates`` are the worst, and try the others for each branching in turn.

    A trial is needed because ZZ and waits act far from the branch that causes them.
    """

    def along(taken: Taken) -> Sums:
        return summed_errors(Ledger(ledger.program, ledger.hardware, taken), ledger.qubits)

    costs = defaultdict[Operation, float](float)
    for gate, channel in zip(ledger.gates, gates):
        costs[gate.operation] += channel.infidelity
    forks = forks_of(ledger.program.body)
    ranked = {fork: sorted(choices(fork), key=lambda n: -_cost(fork, n, costs)) for fork in forks}
    taken = {fork: ranked[fork][0] for fork in forks}
    worst = along(taken)
    for group in (forks[first::MOST_TRIED_ALONE] for first in range(MOST_TRIED_ALONE)):
        for rank in range(1, max((len(ranked[fork]) for fork in group), default=0)):
            trial = taken | {fork: ranked[fork][rank] for fork in group if rank < len(ranked[fork])}
            if (sums := along(trial)).total > worst.total:
                taken, worst = trial, sums
    return worst


def _cost(control: Control, number: int | None, costs: dict[Operation, float]) -> float:
    operations = [] if number is None else control.blocks[number].operations
    return sum(
        max(_cost(op, inner, costs) for inner in range(len(op.blocks)))
        if isinstance(op, Control)
        else costs[op]
        for op in operations
    )
