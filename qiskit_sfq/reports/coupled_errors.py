from typing import NamedTuple


class ZZ(NamedTuple):
    errors: dict
    distance: float


def add_coupled_errors(ledger, errors):
    if ledger.chip.is_coupled:
        raise NotImplementedError("the report of a coupled chip")
    return ZZ({}, 0.0)
