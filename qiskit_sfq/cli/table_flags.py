"""The flags that choose a lookup table."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.cli import values
from qiskit_sfq.cli.parser import given
from qiskit_sfq.search.alphabets.frontier import table_for
from qiskit_sfq.search.alphabets.sharing import share_ramps
from qiskit_sfq.search.shared.spectators import Neighbour, neighbours_of
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import TableRequest


def add_table_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("table")
    group.add_argument("--ramp-cycles", type=values.count, metavar="N", help="ramp length; 0 is a bare train")
    add = group.add_mutually_exclusive_group().add_argument
    add("--alphabet", metavar="PATTERNS", help="'paper', or patterns with commas between (our best)")
    add("--bits", type=values.count, metavar="N", help="the best table within this many bits a gate")
    add("--error", type=values.fraction, metavar="E", help="the narrowest table with this median error")
    add("--table", type=values.input_file, metavar="FILE", help="a saved table; its device is the default")
    group.add_argument("--share-ramps", type=values.count, metavar="N", help="use only N shared ramps")


def table_from(
    arguments: Namespace, qubit: ChipQubit, clock: dict[str, Any], neighbours: tuple[Neighbour, ...]
) -> ScheduleTable:
    """The table that the flags ask for, for a qubit and the arguments that give its clock."""
    budget, saved = given(arguments, "bits", "error"), arguments.saved_table
    if arguments.ramp_cycles is not None and (budget or saved):
        raise ValueError("--ramp-cycles cannot go with --bits, --error or --table, which choose the ramps")
    if "error" in budget:
        checks.error("error", budget["error"])
    if neighbours and (flags := given(arguments, "bits", "error", "share_ramps")):
        checks.warn(
            f"--{next(iter(flags)).replace('_', '-')} makes a table for the qubit alone, so its gates can "
            "disturb the neighbours far more than those of the default table"
        )
        neighbours = ()
    device = {"transmon": qubit.transmon, "kick_angle": qubit.kick_angle, **clock}
    kicks: dict[str, Any] = {"kick_width": qubit.kick_width, "harm": qubit.kick_harm}
    if saved:
        if differences := saved.mismatch(**device):
            raise ValueError(
                f"{arguments.table} was made for another device: it has {'; '.join(differences)}. "
                "To model drift, describe the real device with --actual-chip."
            )
        table = saved
    elif budget:
        # The budget chooses the alphabet, whose schedules are then searched for the qubit's own kicks.
        table = TableRequest.of(alphabet=table_for(**budget, **device).alphabet, **device, **kicks).table()
        if table.median_error > budget.get("error", 1):
            checks.warn(
                f"with this qubit's kick width and quasiparticle poisoning, the table's median error is "
                f"{table.median_error:.1e}, which is above --error"
            )
    else:
        table = TableRequest.of(**_ramps(arguments), **device, **kicks, neighbours=neighbours).table()
        table.warn_if_poor()
    return table if arguments.share_ramps is None else share_ramps(table, arguments.share_ramps)


def table_arguments(arguments: Namespace, chip: Chip) -> dict[str, Any]:
    """The backend's arguments for its tables. Where it can, the backend builds only those that it needs."""
    if not given(arguments, "table", "bits", "error", "share_ramps"):
        return _ramps(arguments)
    qubits = [(chip.dressed(index), neighbours_of(chip, index)) for index in range(len(chip.qubits))]
    distinct, clock = dict.fromkeys(qubits), given(chip, "clock_multiple", "clock_frequency")
    tables = {
        (qubit, neighbours): table_from(arguments, qubit, clock, neighbours)
        for qubit, neighbours in with_progress(distinct, len(distinct), "Tables")
    }
    return {"table": [tables[qubit] for qubit in qubits] if chip.num_qubits else tables[qubits[0]]}


def _ramps(arguments: Namespace) -> dict[str, Any]:
    return {
        "alphabet": arguments.alphabet and arguments.alphabet.replace(",", " ").strip().lower(),
        "ramp_cycles": arguments.ramp_cycles,
    }
