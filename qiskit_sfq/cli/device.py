"""The flags that describe a device, and the backend that they give."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.search.frontier import table_for
from qiskit_sfq.search.sharing import share_ramps
from qiskit_sfq.search.store import build_table
from qiskit_sfq.search.table import ScheduleTable, describe_device

if TYPE_CHECKING:
    from qiskit_sfq.backend.sfq import SFQBackend

_TRANSMON = ("frequency", "anharmonicity", "levels", "model")
_NOISE = {
    "t1": "relaxation time in s",
    "t2": "coherence time in s",
    "jitter": "standard deviation of a kick's time in s",
    "kick_width": "full width of a kick at half maximum in s",
    "readout_error": "chance of a wrong bit",
    "cz_error": "average error of the stand-in CZ",
    "cz_duration": "its length in s (40e-9)",
    "measure_duration": "length of a measurement in s (0)",
}


def add_qubit_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("qubit")
    group.add_argument("--frequency", type=float, metavar="HZ", help="f01 (5e9)")
    group.add_argument("--anharmonicity", type=float, metavar="HZ", help="f12 - f01 (-250e6)")
    group.add_argument("--levels", type=int, metavar="N", help="transmon levels (7)")
    group.add_argument("--model", choices=("cosine", "duffing"), help="transmon model (cosine)")
    group.add_argument("--kick-angle", type=float, metavar="RAD", help="rotation by one kick (0.03)")


def add_table_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("table")
    group.add_argument("--clock-multiple", type=int, metavar="M", help="clock ticks in a qubit period (8)")
    group.add_argument("--ramp-cycles", type=int, metavar="N", help="ramp length; 0 is a bare train")
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--alphabet", metavar="WORDS", help="'paper', or words with commas between (our best)"
    )
    source.add_argument("--bits", type=int, metavar="N", help="the best table within this many bits a gate")
    source.add_argument("--error", type=float, metavar="E", help="the narrowest table with this median error")
    source.add_argument("--table", metavar="FILE", help="a saved table; its device is the default")
    group.add_argument("--share-ramps", type=int, metavar="N", help="use only N shared ramps")


def add_noise_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("noise and timing")
    for name, about in _NOISE.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="X", help=about)


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def device_from(arguments: Namespace, saved: ScheduleTable | None = None) -> dict[str, Any]:
    """``transmon``, and ``kick_angle`` and ``clock_multiple`` where a flag or a saved table gives them."""
    values: dict[str, Any] = (
        describe_device(saved.transmon, saved.kick_angle) | {"clock_multiple": saved.alphabet.clock_multiple}
        if saved
        else {}
    )
    values |= _given(arguments, *_TRANSMON, "t1", "t2", "kick_angle", "clock_multiple")
    drive: dict[str, Any] = {
        name: values.pop(name) for name in ("kick_angle", "clock_multiple") if name in values
    }
    return {"transmon": Transmon(**values), **drive}


def table_from(arguments: Namespace) -> tuple[ScheduleTable, dict[str, Any]]:
    """The table that the flags ask for, and the device that they describe."""
    budget = _given(arguments, "bits", "error")
    if arguments.ramp_cycles is not None and (budget or arguments.table):
        raise ValueError("--ramp-cycles cannot go with --bits, --error or --table, which choose the ramps")
    saved = ScheduleTable.load(arguments.table) if arguments.table else None
    device = device_from(arguments, saved)
    if saved:
        table = saved.checked_for(**device)
    elif budget:
        table = table_for(**budget, **device)
    else:
        table = build_table(**_ramps(arguments), **device)
    return table if arguments.share_ramps is None else share_ramps(table, arguments.share_ramps), device


def _ramps(arguments: Namespace) -> dict[str, Any]:
    return {
        "alphabet": arguments.alphabet and arguments.alphabet.replace(",", " "),
        "ramp_cycles": arguments.ramp_cycles,
    }


def backend_from(arguments: Namespace) -> SFQBackend:
    from qiskit_sfq.backend.sfq import SFQBackend

    noise = _given(arguments, *(name for name in _NOISE if name not in ("t1", "t2")))
    if _given(arguments, "table", "bits", "error", "share_ramps"):
        table, device = table_from(arguments)
        return SFQBackend(table=table, **device, **noise)
    return SFQBackend(**_ramps(arguments), **device_from(arguments), **noise)
