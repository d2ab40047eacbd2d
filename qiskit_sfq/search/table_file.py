"""Reading the schedules in a table's file. docs/formats.md describes each version."""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockRule
from qiskit_sfq.search.locked import ramps as locked_ramps
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.shared import search as shared_search
from qiskit_sfq.search.shared.space import SharedSpace

# Versions 1 and 2 are for a locked and a shared clock. A table is written as this one only if it needs to be.
LATEST_VERSION = 3
MAX_STORED = 2**20
COLUMNS = ("family", "ramp", "train_length", "window", "half_tick")


def describe_device(
    transmon: Transmon, kick_angle: float, kick_width: float = 0.0, kick_price: float = 0.0
) -> dict[str, Any]:
    """What a table depends on, apart from its alphabet and its clock."""
    names = ("frequency", "anharmonicity", "levels", "model")
    optional = {"kick_width": kick_width, "kick_price": kick_price}
    kicks = {"kick_angle": kick_angle} | {name: value for name, value in optional.items() if value}
    return {name: getattr(transmon, name) for name in names} | kicks


def read_device(device: dict[str, Any]) -> tuple[Transmon, float, dict[str, float]]:
    """The inverse of :func:`describe_device`. The optional values come last, by name."""
    fields = dict(device)
    kick_angle = fields.pop("kick_angle")
    optional = {name: fields.pop(name, 0.0) for name in ("kick_width", "kick_price")}
    return Transmon(**fields), kick_angle, optional


def read_locked(data: dict[str, Any]) -> tuple[Space, np.ndarray]:
    """The space and the rows of a table for a locked clock."""
    alphabet = Alphabet.from_dict(data["alphabet"])
    transmon, kick_angle, optional = read_device(data["device"])
    space = Space(transmon, kick_angle, alphabet, **optional)
    locked_ramps.check_size(space)
    schedules = [Schedule(ramp, train, alphabet=alphabet) for ramp, train in data["schedules"]]
    rows = [(*alphabet.locate(s.ramp), s.train_length) for s in schedules if s.train_length]
    return space, np.array(rows, dtype=np.int64).reshape(-1, 3)


def read_shared(data: dict[str, Any]) -> tuple[SharedSpace, np.ndarray, np.ndarray]:
    """The space, the rows and their crosstalk, of a table for a shared clock."""
    rule = SharedClockRule.from_dict(data["rule"])
    transmon, kick_angle, optional = read_device(data["device"])
    space = SharedSpace(transmon, kick_angle, rule.alphabet, rule.clock_frequency, rule.windows, **optional)
    if space.rule != rule:
        raise ValueError("its rule is for another frequency than its device")
    shared_search.check_size(space)
    checks.integer("the number of schedules", len(data["schedules"]["ramp"]), 0, MAX_STORED)
    columns = np.array([data["schedules"][name] for name in COLUMNS])
    if columns.ndim != 2 or (columns.size and columns.dtype.kind != "i"):
        raise ValueError("its schedules must be columns of whole numbers")
    columns = columns.astype(np.int64)
    families, ramps, trains = columns[0], columns[1], space.train_numbers(columns[2:].T)
    is_known = np.zeros(len(trains), bool)
    for selector, allowed in enumerate(space.all_ramps()):
        is_known |= (families == selector) & np.isin(ramps, allowed) & (trains <= space.max_train(selector))
    if not np.all(is_known & (trains > 0)):
        raise ValueError("it holds a schedule that its rule does not allow")
    crosstalk = np.array(data.get("crosstalk", np.zeros(len(trains))), float)
    if crosstalk.shape != trains.shape or not np.all((crosstalk >= 0) & np.isfinite(crosstalk)):
        raise ValueError("its crosstalk must hold one error for each schedule")
    return space, np.column_stack([families, ramps, trains]), crosstalk
