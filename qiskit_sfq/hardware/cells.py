"""What each kind of SFQ cell costs, and the sum over a circuit's cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike, check_format, decode, parse_json, read_bytes
from qiskit_sfq.hardware.sfq.cells import CELLS

FORMAT_VERSION = 2
FLUX_QUANTUM = 2.067833848e-15
# The library's name for each kind of cell in a netlist.
NAMES = {
    "split": "splitter",
    "dff": "flip_flop",
    "ndro": "memory_cell",
    "and2": "and_gate",
    "or2": "or_gate",
    "xor": "xor_gate",
    "not": "not_gate",
    "jtl": "delay",
    "merge": "merger",
}
KINDS = tuple(NAMES.values())
_MAX_FILE_BYTES = 2**20


@dataclass(frozen=True)
class Cell:
    """One kind of cell: its Josephson junctions, and its bias current in A."""

    junctions: int
    bias: float

    def __post_init__(self) -> None:
        vars(self).update(
            junctions=checks.integer("junctions", self.junctions, 0, 10**6),
            bias=checks.real("bias", self.bias, 0, 0.1, hint="the unit is A: write 525e-6 for 525 uA"),
        )


_DEFAULTS = {NAMES[kind]: Cell(cell.junctions, cell.bias) for kind, cell in CELLS.items()}


@dataclass(frozen=True, kw_only=True)
class CellLibrary:
    """The cells that a controller is built from. Give the ones that differ in yours.

    The defaults are the figures of RSFQlib 3.0 (github.com/sunmagnetics/RSFQlib).
    """

    splitter: Cell = _DEFAULTS["splitter"]
    flip_flop: Cell = _DEFAULTS["flip_flop"]
    memory_cell: Cell = _DEFAULTS["memory_cell"]
    """It keeps its bit when read (NDRO)."""
    and_gate: Cell = _DEFAULTS["and_gate"]
    or_gate: Cell = _DEFAULTS["or_gate"]
    xor_gate: Cell = _DEFAULTS["xor_gate"]
    not_gate: Cell = _DEFAULTS["not_gate"]
    delay: Cell = _DEFAULTS["delay"]
    """It passes a pulse on a little later (JTL)."""
    merger: Cell = _DEFAULTS["merger"]
    """It joins two wires."""
    bias_voltage: float = 2.6e-3
    """At which RSFQ draws its bias, in V."""

    def __post_init__(self) -> None:
        for kind in KINDS:
            if not isinstance(cell := getattr(self, kind), Cell):
                raise TypeError(f"{kind} must be a Cell(junctions, bias), got {cell!r}")
        hint = "the unit is V: write 2.6e-3 for 2.6 mV"
        vars(self).update(bias_voltage=checks.real("bias_voltage", self.bias_voltage, 0, 1, hint=hint))

    def price(self, cells: Mapping[str, int], clock_frequency: float) -> dict[str, float]:
        """The junctions of so many cells of each kind, and their power in W.

        With a total bias I, RSFQ draws I × ``bias_voltage``, and ERSFQ draws I × Φ0 × the clock's frequency.
        """
        bias = sum(getattr(self, kind).bias * number for kind, number in cells.items())
        return {
            "junctions": sum(getattr(self, kind).junctions * number for kind, number in cells.items()),
            "rsfq_power": bias * self.bias_voltage,
            "ersfq_power": bias * FLUX_QUANTUM * clock_frequency,
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as in the file that :meth:`load` reads."""
        return {"format": "qiskit-sfq-cells", "version": FORMAT_VERSION, **asdict(self)}

    @classmethod
    def load(cls, path: PathLike) -> CellLibrary:
        """Read a JSON file with the keys of :meth:`to_dict`. A cell that it leaves out keeps its default."""
        raw = read_bytes(path, "cell library", _MAX_FILE_BYTES)
        try:
            check_format(data := parse_json(decode(raw)), "cells", (1, FORMAT_VERSION))
            del data["format"], data["version"]
            for key, value in data.items():
                if checks.choice("a key", key, (*KINDS, "bias_voltage")) in KINDS:
                    if not isinstance(value, dict) or set(value) != {"junctions", "bias"}:
                        raise ValueError(f'{key} must have just the keys "junctions" and "bias"')
                    with checks.place(key):
                        data[key] = Cell(**value)
            return cls(**data)
        except (ValueError, TypeError, RecursionError) as error:
            raise ValueError(f"{path} is not a usable cell library: {error}") from None
