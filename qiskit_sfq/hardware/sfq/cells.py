"""The nine cells. Their figures are those of RSFQlib 3.0 (Schindler and Hall, Stellenbosch University)."""

from __future__ import annotations

from typing import NamedTuple


class Cell(NamedTuple):
    """A kind of cell. Its bias is in amperes, and its times in picoseconds."""

    name: str
    inputs: tuple[str, ...]
    junctions: int
    bias: float
    delay: float
    setup: float = 0.0
    """From a data pulse to the next clock pulse."""
    hold: float = 0.0
    """From a clock pulse to the next data pulse."""
    spacing: float = 0.0
    """Between two pulses on one of the triggers."""
    between: float = 0.0
    """Between pulses on a and b."""
    outputs: tuple[str, ...] = ("q",)

    @property
    def triggers(self) -> tuple[str, ...]:
        """The inputs that make the outputs pulse."""
        return ("clk",) if "clk" in self.inputs else self.inputs

    @property
    def data(self) -> tuple[str, ...]:
        """The inputs that are stored until the clock comes."""
        return tuple(port for port in self.inputs if port not in self.triggers)


_ONE, _TWO = ("a", "clk"), ("a", "b", "clk")
CELLS = {
    cell.name.removeprefix("sfq_"): cell
    for cell in (
        Cell("sfq_jtl", ("a",), 2, 350e-6, 3.5, spacing=5.2),
        Cell("sfq_split", ("a",), 3, 525e-6, 6.3, spacing=7.0, outputs=("q0", "q1")),
        Cell("sfq_merge", ("a", "b"), 7, 775e-6, 9.0, spacing=10.2, between=2.3),
        Cell("sfq_dff", _ONE, 7, 775e-6, 6.3, hold=0.4),
        Cell("sfq_ndro", _TWO, 11, 1125e-6, 5.5, spacing=9.1, between=1.9),
        Cell("sfq_and2", _TWO, 15, 1225e-6, 5.0, hold=1.6),
        Cell("sfq_or2", _TWO, 12, 1200e-6, 5.5, setup=3.8),
        # Its limit between a and b holds only once an input has pulsed twice since the clock.
        Cell("sfq_xor", _TWO, 11, 950e-6, 5.0, setup=7.3, hold=6.1, between=8.0),
        Cell("sfq_not", _ONE, 8, 642e-6, 5.5, setup=2.1, hold=4.5, spacing=5.2),
    )
}
JTL, SPLIT, MERGE, NDRO = (CELLS[kind] for kind in ("jtl", "split", "merge", "ndro"))
