import numpy as np
import oracles
import pytest
from qiskit.circuit.library import RXGate, RYGate

from qiskit_sfq import Alphabet, Schedule, gate_error


def test_layout():
    schedule = Schedule("0100", 2)
    assert schedule.bitstream == "0100 1000 1 0010 000".replace(" ", "")
    assert schedule.turned(3).bitstream == "000" + schedule.bitstream[:-3]
    assert (schedule.bits, schedule.duration) == (3, pytest.approx(0.8e-9))
    assert Schedule(*oracles.STAR).bits == 22


@pytest.mark.parametrize(
    ("axis", "gate"), [(0, RYGate(1.2)), (2, RXGate(-1.2)), (4, RYGate(-1.2)), (6, RXGate(1.2))]
)
def test_axes(axis, gate):
    assert gate_error(Schedule([], 40, axis=axis), gate).infidelity == pytest.approx(
        gate_error(Schedule([], 40), 1.2).infidelity
    )


ALPHABETS = [
    Alphabet.paper(4, 3),
    Alphabet.paper(8, 0),
    Alphabet.uniform(["000", "100", "010"], 4),
    Alphabet.paper(8, 2)
    | Alphabet.per_position(["00000000 01000000", "10000000 00000001 00100000"])
    | Alphabet.paper(),
]


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=repr)
def test_words_have_the_counted_bits_and_decode_back(alphabet):
    rng = np.random.default_rng(0)
    assert Alphabet.from_dict(alphabet.to_dict()) == alphabet
    for _ in range(200):
        family = alphabet.families[rng.integers(len(alphabet.families))]
        ramp, train = family.ramp(int(rng.integers(family.size))), int(rng.integers(1, 130))
        schedule = Schedule(ramp, train, axis=1, alphabet=alphabet)
        holder = alphabet.families[alphabet.locate(ramp)[0]]
        counted = sum(np.ceil(np.log2([len(alphabet.families), holder.size, train])))
        assert len(schedule.encode()) == schedule.bits == counted
        assert Schedule.decode(schedule.encode(), alphabet, axis=1) == schedule
        assert Schedule.decode(schedule.encode(30), alphabet, axis=1) == schedule
        body = schedule.turned(-1).bitstream[: 1 - alphabet.clock_multiple]
        assert body == body[::-1]
        assert len(schedule.bitstream) == alphabet.clock_multiple * (2 * len(ramp) + train)


def test_the_empty_schedule():
    empty = Schedule([], 0)
    assert (empty.bitstream, empty.bits, empty.duration) == ("", 0, 0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Schedule("0001", 3), "not in"),
        (lambda: Schedule("0100", 0), "train_length"),
        (lambda: Schedule("0100", 3, axis=4), "axis"),
        (lambda: Schedule.decode("1", Alphabet.paper()), "too short"),
        (lambda: Schedule.decode("1111111", ALPHABETS[2]), "only 81"),
        (lambda: Alphabet.uniform(["00", "100"], 2), "ticks"),
        (lambda: Alphabet.uniform(["10", "10"], 2), "different"),
        (lambda: Alphabet.uniform([], 2), "at least one"),
        (lambda: Alphabet.paper(6), "4 and 8"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
