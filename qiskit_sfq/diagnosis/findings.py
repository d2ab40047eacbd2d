"""A row for each coupler and each qubit of a chip: its error, the cause, and what to move."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.diagnosis.causes import COLLISION, Cause, Causes, Pair
from qiskit_sfq.diagnosis.moves import Adviser, Part, gate_errors
from qiskit_sfq.diagnosis.verdict import NO_GATE, combined_error, gate_part, gate_part_of, is_bad
from qiskit_sfq.physics.time_price import TIME_PRICE
from qiskit_sfq.search.pair_gate import NoGate, PairGate
from qiskit_sfq.search.pairs.causes import UNCOUPLED
from qiskit_sfq.search.pairs.on_chip import error_on_chip
from qiskit_sfq.search.shared.estimate import can_estimate, estimate_block
from qiskit_sfq.search.shared.space import SharedSpace
from qiskit_sfq.search.shared.windows import bad_bands
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import TableRequest

Row = dict[str, Any]
# No frequency would help with these.
_IMMOVABLE = ("drift", "stand-in", "uncoupled")


class _Gate(NamedTuple):
    error: float
    compiled_error: float
    """Without the phases from neighbours, which the compiler undoes."""
    part: float
    """Of the combined error."""
    duration: float | None
    source: str
    cause: Cause
    is_doubtful: bool = False


def coupler_rows(causes: Causes, adviser: Adviser, found: Mapping[Pair, PairGate | NoGate]) -> list[Row]:
    """Worst first. ``found`` has the outcomes of the searches that have been made."""
    rows, couplers = [], causes.designed.couplers or ()
    for coupler in with_progress(couplers, len(couplers), "Couplers"):
        pair = coupler.qubits
        if coupler.strength is None:
            duration, error = causes.chip.stand_in(*pair)
            cause = Cause("stand-in", "It has no J, so its gate is a stand-in with a stated error.")
            gate = _Gate(error, error, error, duration, "stated", cause)
        elif not coupler.is_coupled:
            gate = _Gate(NO_GATE, NO_GATE, NO_GATE, None, "stated", Cause("uncoupled", UNCOUPLED))
        else:
            gate = _searched(causes, pair, found[pair]) if pair in found else _estimated(causes, pair)
        figures = {name: getattr(gate, name) for name in ("error", "compiled_error", "duration", "source")}
        blocks = causes.blocks.error[list(pair)]
        combined, cause = float(combined_error(gate.part, blocks.sum(), gate.is_doubtful)), gate.cause
        if coupler.is_coupled and not gate.is_doubtful and blocks.sum() > gate.part:
            of_qubit = causes.of_qubit(pair[int(blocks.argmax())])
            if of_qubit.kind == COLLISION or cause.kind != COLLISION:
                cause = of_qubit if is_bad(combined, adviser.limit(pair)) else cause
        verdict = _verdict(pair, combined, cause, adviser)
        rows.append({"qubits": list(pair), "combined_error": combined, **figures, **verdict})
    return sorted(rows, key=lambda row: (-row["combined_error"], -row["error"]))


def _estimated(causes: Causes, pair: Pair) -> _Gate:
    if cell := causes.cells.get(pair):
        error, compiled, duration, is_doubtful = (
            cell.error,
            cell.compiled_error,
            cell.duration,
            cell.is_doubtful,
        )
        part = gate_part_of(compiled, cell.causes["zz"])
    else:
        gates, place = causes.gates, causes.place[pair]
        error, compiled = (float(gate_errors(gates, phases)[place]) for phases in (1.0, 0.0))
        duration, is_doubtful = float(gates.duration[place]), bool(gates.is_doubtful[place])
        part = float(gate_part(gates)[place])
    cause = causes.of_gate(pair)
    if is_doubtful:
        cause = cause._replace(text=f"{cause.text} The search may find no gate.")
    return _Gate(error, compiled, part, duration, "estimate", cause, is_doubtful)


def _searched(causes: Causes, pair: Pair, gate: PairGate | NoGate) -> _Gate:
    cause = causes.of_gate(pair)
    if isinstance(gate, NoGate):
        cause = cause if cause.kind == COLLISION else Cause("no gate", gate.cause)
        return _Gate(NO_GATE, NO_GATE, NO_GATE, None, "search", cause)
    found = error_on_chip(causes.chip, pair, gate)
    return _Gate(
        found.total, found.compiled, gate_part_of(found.compiled, found.zz), gate.duration, "search", cause
    )


def qubit_rows(causes: Causes, adviser: Adviser, tables: Mapping[int, ScheduleTable]) -> list[Row]:
    """Worst first. ``tables`` has some of those of a chip with locked clocks."""
    rows, errors = [], causes.blocks.error
    for qubit, part in enumerate(causes.chip.qubits):
        usual = float(causes.blocks.causes["own"][qubit])
        band, own = (None, tables[qubit].median_error) if qubit in tables else _band(causes, qubit, usual)
        cause = causes.of_qubit(qubit, own)
        if band and own > usual and cause.kind == "kicks":
            cause = Cause("clock", f"{band} analysis.choose_clock compares clocks.")
        error, source = float(errors[qubit]) + own - usual, "table" if qubit in tables else "estimate"
        figures = {"qubit": qubit, "frequency": part.transmon.frequency, "error": error, "source": source}
        rows.append(figures | _verdict((qubit,), error, cause, adviser))
    return sorted(rows, key=lambda row: -row["error"])


def _band(causes: Causes, qubit: int, usual: float) -> tuple[str | None, float]:
    """The bad band of a shared clock that a qubit is in, if any, and the error of its blocks alone."""
    clock = causes.designed.clock_frequency
    if clock is None:
        return None, usual
    dressed = causes.designed.dressed(qubit)
    if not (bands := bad_bands(dressed.transmon, dressed.kick_angle, clock)):
        return None, usual
    space = TableRequest.of(dressed.transmon, None, dressed.kick_angle, None, None, clock).spaces[0]
    assert isinstance(space, SharedSpace)
    return bands[0], max(estimate_block(space, TIME_PRICE).error, usual) if can_estimate(space) else usual


def _verdict(part: Part, error: float, cause: Cause, adviser: Adviser) -> Row:
    collides = cause.kind == COLLISION
    bad = is_bad(error, adviser.limit(part))
    can_move = collides or (len(part) == 2 and cause.kind not in _IMMOVABLE)
    move = adviser.move(part, sorted({*part, *cause.qubits})) if bad and can_move else None
    return {
        "bad": bool(bad),
        "kind": cause.kind,
        "cause": cause.text,
        "colliding": list(cause.qubits),
        "gap": cause.gap,
        "move": move and move._asdict(),
    }
