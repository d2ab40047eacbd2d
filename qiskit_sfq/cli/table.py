"""The command that builds, shows and saves a lookup table."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import Any

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import check_folder
from qiskit_sfq._support.pages import Page, Table
from qiskit_sfq._support.units import FREQUENCY, quantity_text
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_clock_flags, add_one_qubit_flag, add_qubit_flags, one_qubit_from
from qiskit_sfq.cli.parser import Commands, as_json
from qiskit_sfq.cli.table_flags import add_table_flags, table_from
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import shipped_requests, write_shipped_tables

_ANGLES = [math.pi / n for n in (8, 4, 2, 1)]
_LEFT_OUT = "These errors leave out crosstalk, decay and quasiparticle poisoning. A report counts them."


def register(commands: Commands) -> None:
    groups = add_qubit_flags, add_one_qubit_flag, add_clock_flags, add_table_flags
    add = commands.add(table, "build, show and save a lookup table", *groups).add_argument
    add("--angle", type=values.angle, nargs="+", default=_ANGLES, metavar="RAD", help="angles to show")
    add("-o", "--output", type=values.output_path, metavar="FILE", help="save the table")
    add("--shipped", type=values.output_path, metavar="FOLDER", help="regenerate the package's tables there")


def table(arguments: Namespace) -> str:
    if arguments.shipped:
        check_folder(arguments.shipped, shipped_requests().values())
        paths = list(map(str, write_shipped_tables(arguments.shipped)))
        return as_json("shipped", {"files": paths}) if arguments.json else "\n".join(paths)
    angles = [checks.angle("angle", angle) for angle in arguments.angle]
    qubit, clock, neighbours = one_qubit_from(arguments)
    found = table_from(arguments, qubit, clock, neighbours)
    rows = [_lookup(found, angle) for angle in angles]
    if arguments.output:
        found.save(arguments.output)
    if not arguments.json:
        notes = [_LEFT_OUT] if neighbours or any(qubit.kick_harm) else []
        return _page(found, rows, notes).text()
    figures = {name: getattr(found, name) for name in ("bits", "median_error", "worst_error", "exhaustive")}
    return as_json(
        "lookups", figures | {"alphabet_bits": found.alphabet.memory_bits, "lookups": rows} | found.to_dict()
    )


def _lookup(found: ScheduleTable, angle: float) -> dict[str, Any]:
    schedule = found.lookup(angle)
    row = {"angle": angle, "error": float(found.error(angle)), "ramp": " ".join(schedule.ramp)}
    names = ("train_length", "axis", "bits", "kicks", "duration", "bitstream")
    return row | {name: getattr(schedule, name) for name in names}


def _page(found: ScheduleTable, rows: list[dict[str, Any]], caveats: list[str]) -> Page:
    clock = (
        quantity_text(found.clock_frequency, FREQUENCY, 8)
        if found.clock_frequency
        else f"{found.alphabet.clock_multiple}x"
    )
    heading = (
        f"{found.transmon.frequency / 1e9:.7g} GHz, {found.transmon.anharmonicity / 1e6:g} MHz, kick angle "
        f"{found.kick_angle:g}, {clock} clock"
    )
    if found.space.kick_width:
        heading += f", kicks {found.space.kick_width * 1e12:g} ps wide"
    cells = [
        [
            f"{row['angle']:.4f}",
            row["ramp"] or "-",
            str(row["train_length"]),
            str(row["axis"]),
            f"{row['error']:.2e}",
            f"{row['duration'] * 1e9:.1f}",
            str(row["bits"]),
        ]
        for row in rows
    ]
    notes = [
        f"{len(found.schedules)} schedules of up to {found.bits} bits, "
        f"and {found.alphabet.memory_bits} bits of shared alphabet.",
        f"Error over all angles: median {found.median_error:.2e}, worst {found.worst_error:.2e}.",
        *([] if found.exhaustive else ["The search was pruned, so a better schedule may exist."]),
        *caveats,
        *found.warnings,
    ]
    headers = ["angle", "on-ramp", "train", "axis", "error", "ns", "bits"]
    return Page(heading, [Table("", headers, cells, 2)], notes)
