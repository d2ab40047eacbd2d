"""The flags that describe a device, and the chip and the backend that they give.

A chip starts as the file of ``--chip``, or else the device of ``--table``, or else the default.
Each other flag then replaces one value on all its qubits.
"""

from __future__ import annotations

import math
import re
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qiskit_sfq._support import checks
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.csv_file import is_table
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.cli import values
from qiskit_sfq.cli.parser import given
from qiskit_sfq.cli.table_flags import add_table_flags, table_arguments
from qiskit_sfq.search.shared.spectators import Neighbour, neighbours_of

if TYPE_CHECKING:
    from qiskit_sfq.backend.sfq import SFQBackend

_TRANSMON = ("frequency", "anharmonicity", "levels", "model", "t1", "t2")
_DRIVE = ("kick_angle", "kick_width", "jitter", "kick_loss", "kick_dephasing", "readout_error")
_CLOCK = ("clock_frequency", "clock_multiple")
_TIMING = ("cz_duration", "cz_error", "measure_duration")
# What the gates are designed for. The real chip differs in just these, so it keeps its own.
_DESIGN = ("frequency", "anharmonicity", "kick_angle")
_CSV = ("couplers", "strength", "dressed", "published_readout")
# How the advice in an error of Chip.from_csv reads on the command line.
_AS_FLAGS = {
    "give clock_frequency": "give --clock-frequency",
    "strength=": "--strength ",
    "dressed=True": "--dressed",
    r"defaults=\{'(\w+)': \.\.\.\}": r"--\1 with --fill-gaps",
}
# A coupled chip must have a clock, even for a command that compares clocks or uses none.
_PLACEHOLDER_CLOCK = 40e9


def add_qubit_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("qubits").add_argument
    add("--chip", type=values.input_file, metavar="FILE", help="JSON or CSV; other flags replace its values")
    add("--couplers", type=values.input_file, metavar="FILE", help="the couplers of a CSV chip, as CSV")
    add("--strength", type=values.frequency, metavar="HZ", help="J for a CSV chip's couplers that have none")
    add("--dressed", action="store_true", default=None, help="a CSV chip's frequencies are as measured")
    add("--published-readout", action="store_true", default=None, help="take a CSV chip's readout time too")
    add("--fill-gaps", action="store_true", default=None, help="flags fill only a CSV chip's empty cells")
    add("--frequency", type=values.frequency, metavar="HZ", help="f01 (5GHz)")
    add("--anharmonicity", type=values.frequency, metavar="HZ", help="f12 - f01 (-250MHz)")
    add("--levels", type=values.count, metavar="N", help="transmon levels (7)")
    add("--model", type=str.lower, choices=("cosine", "duffing"), help="transmon model (cosine)")
    add("--kick-angle", type=values.angle, metavar="RAD", help="rotation by one kick (0.03)")


def add_one_qubit_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--qubit", type=values.qubit, metavar="N", help="which qubit of --chip is meant")


def add_clock_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("clock").add_argument
    add("--clock-multiple", type=values.count, metavar="M", help="ticks a period, on locked clocks (8)")
    add("--clock-frequency", type=values.frequency, metavar="HZ", help="one clock for all the qubits")


def add_noise_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("noise and timing").add_argument
    add("--actual-chip", type=values.input_file, metavar="FILE", help="the real chip, if not as designed")
    add("--t1", type=values.time, metavar="S", help="relaxation time (inf)")
    add("--t2", type=values.time, metavar="S", help="coherence time (2 T1)")
    add("--jitter", type=values.time, metavar="S", help="standard deviation of a kick's time (0)")
    add("--kick-width", type=values.time, metavar="S", help="full width of a kick at half maximum (0)")
    add("--kick-loss", type=values.fraction, metavar="P", help="chance that a kick relaxes its qubit (0)")
    add("--kick-dephasing", type=values.fraction, metavar="P", help="share of coherence lost in a kick (0)")
    add("--readout-error", type=values.fraction, metavar="P", help="chance of a wrong bit (0)")
    add("--cz-error", type=values.fraction, metavar="E", help="average error of a stand-in CZ (0)")
    add("--cz-duration", type=values.time, metavar="S", help="length of a stand-in CZ (40ns)")
    add("--measure-duration", type=values.time, metavar="S", help="length of a measurement (0)")


def add_backend_flags(parser: ArgumentParser) -> None:
    """All the flags that :func:`backend_from` reads."""
    for add in (add_qubit_flags, add_clock_flags, add_table_flags, add_noise_flags):
        add(parser)
    parser.add_argument("--keep-zz", action="store_true", help="do not cancel ZZ on a coupled chip")
    parser.add_argument(
        "--any-input", action="store_true", help="cancel ZZ for any starting state, not only 0"
    )
    parser.add_argument(
        "--least-memory", action="store_true", help="store a loop's body once, whatever its error"
    )


def chip_from(arguments: Namespace) -> Chip:
    """The chip that the gates are designed for."""
    chip = _starting_chip(arguments)
    _number_named_qubits(arguments, chip)
    if "frequency" in _flags(arguments) and len({q.transmon.frequency for q in chip.qubits}) > 1:
        raise ValueError(
            f"--frequency would give all the qubits of {arguments.chip} one frequency; edit the file instead"
        )
    return _changed(chip, _flags(arguments), _origin(arguments))


def _number_named_qubits(arguments: Namespace, chip: Chip) -> None:
    """Replace the names that flags give by the qubits' numbers on this chip."""
    numbers = {name: number for number, name in enumerate(chip.names or ())}

    def number(qubit: int | str) -> int:
        if isinstance(qubit, str) and qubit not in numbers:
            raise ValueError(
                f"the chip has no qubit named {qubit!r}; give one of its names, or a number from 0"
            )
        return numbers[qubit] if isinstance(qubit, str) else qubit

    for flag, value in given(arguments, "qubit", "qubits", "fixed").items():
        setattr(arguments, flag, list(map(number, value)) if isinstance(value, list) else number(value))


def one_qubit_from(arguments: Namespace) -> tuple[ChipQubit, dict[str, Any], tuple[Neighbour, ...]]:
    """The qubit that ``--qubit`` names, as its neighbours shift it; its clock as arguments; and those."""
    chip, neighbours = _one_qubit_chip(arguments)
    qubit = _changed_qubit(chip.qubit(0), _flags(arguments), _origin(arguments), arguments.qubit)
    return qubit, _clock(arguments) or given(chip, *_CLOCK), neighbours


def _one_qubit_chip(arguments: Namespace) -> tuple[Chip, tuple[Neighbour, ...]]:
    chip = _starting_chip(arguments)
    _number_named_qubits(arguments, chip)
    if arguments.qubit is not None and arguments.chip is None:
        raise ValueError("--qubit picks a qubit of a chip file, so it needs --chip")
    if arguments.qubit is None and (chip.is_coupled or len(set(chip.qubits)) > 1):
        raise ValueError(
            f"the qubits of {arguments.chip} differ: choose one with --qubit, 0 to {len(chip.qubits) - 1}"
        )
    return _alone(chip, arguments.qubit or 0), neighbours_of(chip, arguments.qubit or 0)


def backend_from(arguments: Namespace) -> SFQBackend:
    """The backend for the whole chip."""
    chip = chip_from(arguments)
    return _backend(arguments, chip, _actual_chip(arguments, chip))


def one_qubit_backend_from(arguments: Namespace) -> SFQBackend:
    """The backend for the qubit that ``--qubit`` names."""
    chip, neighbours = _one_qubit_chip(arguments)
    if neighbours:
        checks.warn(f"qubit {arguments.qubit} is taken alone, so crosstalk with its neighbours is left out")
    chip = _changed(chip, _flags(arguments), _origin(arguments), arguments.qubit)
    actual = _actual_chip(arguments, chip)
    return _backend(arguments, chip, actual and _alone(actual, arguments.qubit or 0))


def _backend(arguments: Namespace, chip: Chip, actual: Chip | None) -> SFQBackend:
    from qiskit_sfq.backend.sfq import SFQBackend

    return SFQBackend(
        chip=chip,
        actual_chip=actual,
        cancel_zz=not getattr(arguments, "keep_zz", False),
        any_input=getattr(arguments, "any_input", False),
        least_memory=getattr(arguments, "least_memory", False),
        **table_arguments(arguments, chip),
    )


def _starting_chip(arguments: Namespace) -> Chip:
    files = given(arguments, "chip", "actual_chip").values()
    if (flags := given(arguments, *_CSV, "fill_gaps")) and not any(map(is_table, files)):
        flag = next(iter(flags)).replace("_", "-")
        raise ValueError(f"--{flag} describes a table of qubits, so it needs --chip FILE.csv")
    if arguments.chip is not None:
        return _load(arguments.chip, arguments, getattr(arguments, "clock_frequency", _PLACEHOLDER_CLOCK))
    saved = arguments.saved_table
    return Chip() if saved is None else Chip(ChipQubit(saved.transmon, kick_angle=saved.kick_angle))


def _load(path: Path, arguments: Namespace, clock_frequency: float | None) -> Chip:
    """A chip file, or a table of qubits with the flags that complete it."""
    if not is_table(path):
        return Chip.load(path)
    defaults = getattr(arguments, "assumed", {}) | given(arguments, *_TRANSMON, *_DRIVE)
    try:
        return Chip.from_csv(
            path, clock_frequency=clock_frequency, defaults=defaults, **given(arguments, *_CSV)
        )
    except ValueError as error:
        message = str(error)
        for keyword, flag in _AS_FLAGS.items():
            message = re.sub(keyword, flag, message)
        raise ValueError(message) from None


def _origin(arguments: Namespace) -> Path | None:
    """The file that the starting chip comes from."""
    return arguments.chip or getattr(arguments, "table", None)


def _clock(arguments: Namespace) -> dict[str, Any]:
    """The clock that the flags give, or that a table or an alphabet implies where there is no chip file."""
    if (clock := given(arguments, *_CLOCK)) or arguments.chip is not None:
        return clock
    if (saved := arguments.saved_table) is not None:
        return given(saved, "clock_frequency") or {"clock_multiple": saved.alphabet.clock_multiple}
    pattern = re.search("[01]+", getattr(arguments, "alphabet", None) or "")
    return {"clock_multiple": len(pattern[0])} if pattern else {}


def _flags(arguments: Namespace) -> dict[str, Any]:
    """The values that replace the chip's own."""
    of_qubits = () if arguments.fill_gaps else (*_TRANSMON, *_DRIVE)
    return given(arguments, *of_qubits, *_TIMING) | _clock(arguments)


def _actual_chip(arguments: Namespace, designed: Chip) -> Chip | None:
    if arguments.actual_chip is None:
        return None
    flags = {name: value for name, value in _flags(arguments).items() if name not in _DESIGN}
    actual = _load(arguments.actual_chip, arguments, designed.clock_frequency)
    return _changed(actual, flags, arguments.actual_chip)


def _alone(chip: Chip, qubit: int) -> Chip:
    """A chip of qubits that are all like this one, dressed by its neighbours."""
    qubit = checks.integer("--qubit", qubit, 0, chip.num_qubits - 1 if chip.num_qubits else math.inf)
    return chip.replace(qubits=chip.dressed(qubit), couplers=None)


def _among(flags: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: flags[name] for name in names if name in flags}


def _changed_qubit(
    qubit: ChipQubit, flags: dict[str, Any], file: Path | None, number: int | None
) -> ChipQubit:
    """The qubit with the flags' values. An error names the values of ``file`` that they clash with."""
    try:
        transmon = replace(qubit.transmon, **_among(flags, *_TRANSMON))
    except ValueError as error:
        named = [name for name in _TRANSMON if re.search(rf"\b{name}\b", str(error))]
        kept = next((name for name in named if name not in flags), None)
        if file is None or kept is None:
            raise
        whose = "the qubit" if number is None else f"qubit {number}"
        raise ValueError(f"{error}; {whose} has its {kept} from {file}, so give --{kept} too") from None
    return replace(qubit, transmon=transmon, **_among(flags, *_DRIVE))


def _changed(chip: Chip, flags: dict[str, Any], file: Path | None, picked: int | None = None) -> Chip:
    """The chip with these values on every qubit and every stand-in coupler. ``picked`` is ``--qubit``."""
    if "clock_multiple" in flags and "clock_frequency" not in flags and chip.is_coupled:
        raise ValueError(
            f"--clock-multiple would replace the shared clock of {file} with locked ones, and its "
            "couplings need a shared clock; leave the flag out, or change the clock with --clock-frequency"
        )
    qubits = [
        _changed_qubit(qubit, flags, file, number if chip.num_qubits else picked)
        for number, qubit in enumerate(chip.qubits)
    ]
    changes = _among(flags, *_CLOCK, *_TIMING) | {"qubits": qubits if chip.num_qubits else qubits[0]}
    # A coupler with no duration or error of its own takes the chip's.
    cleared: dict[str, Any] = {
        name.removeprefix("cz_"): None for name in _among(flags, "cz_duration", "cz_error")
    }
    if cleared and chip.couplers:
        if all(coupler.is_coupled for coupler in chip.couplers):
            raise ValueError("--cz-duration and --cz-error describe stand-in gates, and this chip has none")
        changes["couplers"] = [replace(coupler, **cleared) for coupler in chip.couplers]
    return chip.replace(**changes)
