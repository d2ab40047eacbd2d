import json

import pytest
from chips import chip_of

from qiskit_sfq import Chip, Coupler, SFQBackend, Transmon
from qiskit_sfq.diagnosis.moves import moved_chip
from qiskit_sfq.search.pairs.request import PairRequest


def chain(*frequencies, **decay):
    return chip_of(*((frequency * 1e9, -310e6) for frequency in frequencies), **decay)


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(PairRequest, "gate", lambda _: pytest.fail("a pair was searched"))


def test_the_advice_mends_equal_ends_by_the_real_search():
    backend = SFQBackend(chip=chain(4.85, 4.77, 4.85))
    first = backend.diagnose().to_dict()["couplers"][0]
    assert (first["colliding"], first["gap"], first["source"]) == ([0, 2], 0, "estimate")
    move = first["move"]
    before = backend.two_qubit_gate(*first["qubits"]).chip_error
    mended = SFQBackend(chip=moved_chip(backend.chip, move["qubit"], move["frequency"]))
    after = mended.two_qubit_gate(*first["qubits"]).chip_error
    assert after < before / 3 and 1 / 3 < move["error"] / after < 3
    (row,) = [row for row in backend.diagnose().couplers if row["source"] == "search"]
    assert row["error"] == before and row["bad"]


@pytest.mark.parametrize(
    ("frequencies", "colliding", "gap", "words"),
    [
        ((5.09, 4.773, 4.86), [0, 1], 7, "0's 1-2 transition is near qubit 1's 0-1"),
        ((4.70, 4.90, 5.011), [0, 2], 1, "2's 1-2 transition is near qubit 0's 0-1"),
        ((4.70, 4.90, 4.792), [0, 1, 2], 2, "1's 0-2 transition is near qubit"),
        ((4.745, 4.90, 4.98), [0, 1], 0, "1's 0-2 transition is near twice qubit 0's"),
        ((5.235, 4.77, 4.85), [0, 1], 0, "0's 1-3 transition is near twice qubit 1's"),
    ],
)
def test_a_planted_collision_is_named_first(no_search, frequencies, colliding, gap, words):
    # The mildest of these are below the default limit, and would get no advice.
    diagnosis = SFQBackend(chip=chain(*frequencies)).diagnose(threshold=3e-4)
    first = diagnosis.couplers[0]
    assert first["colliding"] == colliding and first["gap"] == pytest.approx(gap * 1e6, abs=1)
    assert words in first["cause"] and f"{gap:.1f} MHz" in first["cause"]
    assert "Move qubit" in str(diagnosis) and "factor of 2" in diagnosis._repr_html_()


def test_close_neighbours_are_bad_qubits_and_spoil_their_couplers(no_search):
    diagnosis = SFQBackend(chip=chain(4.85, 4.856, 4.95)).diagnose()
    assert [row["bad"] for row in diagnosis.qubits] == [True, True, False]
    assert diagnosis.qubits[0]["colliding"] == [0, 1]
    assert all(row["bad"] and row["colliding"] == [0, 1] for row in diagnosis.couplers)


def test_other_causes_are_named(no_search):
    def worst(chip, actual=None):
        return SFQBackend(chip=chip, actual_chip=actual).diagnose().couplers[0]

    assert worst(chain(4.85, 4.77, t1=10e-6))["kind"] == "decay"
    assert worst(chain(4.85, 4.77), chain(4.85, 4.771))["kind"] == "drift"
    far = worst(chain(5.6, 4.6))
    assert far["error"] == 1 and "detuning of 1000 MHz" in far["cause"]
    # These two are near by chance, and it is the weak J that makes the gate slow.
    assert worst(chain(4.85, 4.77, 4.86).replace(couplings={(0, 1): 4e5, (1, 2): 2e6}))["kind"] == "slow"
    assert not worst(chain(4.85, 4.77))["bad"]


def test_couplers_without_a_j(no_search):
    couplers = [Coupler((0, 1), error=0.02), Coupler((1, 2), strength=0.0), Coupler((2, 3), strength=2e6)]
    diagnosis = SFQBackend(chip=chain(4.9, 4.7, 4.85, 4.77).replace(couplers=couplers)).diagnose()
    rows = json.loads(diagnosis.to_json())["couplers"]
    assert [(row["kind"], row["error"], row["move"]) for row in rows[:2]] == [
        ("uncoupled", 1, None),
        ("stand-in", 0.02, None),
    ]
    assert "J is 0 on 1-2" in str(diagnosis)


def test_locked_clocks_use_their_tables(backend):
    (row,) = backend.diagnose().qubits
    assert row["error"] == pytest.approx(backend.table().median_error, rel=1e-3) and not row["bad"]
    assert SFQBackend(ramp_cycles=0).diagnose().qubits[0]["error"] > 10 * row["error"]
    many = SFQBackend(chip=Chip([Transmon(4.8e9 + 1e7 * qubit, t1=1e-6) for qubit in range(20)])).diagnose()
    assert {(row["source"], row["kind"], row["bad"]) for row in many.qubits} == {("estimate", "decay", True)}


def test_a_bad_band_of_the_clock_is_named():
    (row,) = SFQBackend(transmon=Transmon(5.097e9), clock_frequency=40e9).diagnose().qubits
    assert row["kind"] == "clock" and "0-3 transition" in row["cause"] and not row["bad"]


@pytest.mark.parametrize("arguments", [{"threshold": 0}, {"threshold": "1%"}, {"search": "yes"}])
def test_bad_arguments_are_named(backend, arguments):
    with pytest.raises((TypeError, ValueError), match=next(iter(arguments))):
        backend.diagnose(**arguments)
