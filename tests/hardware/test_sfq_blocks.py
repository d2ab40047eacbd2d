"""Each block of the player by itself, in Icarus."""

import random

import pytest
from icarus import needs_icarus, simulate

from qiskit_sfq.hardware.sfq import blocks
from qiskit_sfq.hardware.sfq.layout import FIRST_STEP

pytestmark = needs_icarus
PERIOD = 25.0


def at(*ticks):
    return "".join("01"[tick in ticks] for tick in range(max(ticks, default=0) + 1))


def ticks_of(bits):
    return [tick for tick, bit in enumerate(bits) if bit == "1"]


def lowest_first(value, bits):
    return format(value % 2**bits, f"0{bits}b")[::-1]


@pytest.mark.parametrize("cells", [1, 8, 27])
def test_a_register_delays_by_its_length(cells):
    played = simulate(blocks.register(cells, PERIOD), {"a": "1101", "shift": "1" * 40}, 40)
    assert ticks_of(played["q"]) == [cells, cells + 1, cells + 3]


def test_a_header_is_read_and_keeps_its_bits():
    pulses = {"a": "1101", "shift": at(0, 1, 2, 3, 8, 9, 10, 11), "read": at(4, 6)}
    played = simulate(blocks.header(4, PERIOD), pulses, 14)
    assert [ticks_of(played[f"bit{place}"]) for place in range(4)] == [[4, 6], [4, 6], [], [4, 6]]
    assert ticks_of(played["q"]) == [8, 9, 11]


def test_a_timer_passes_every_count():
    counts = {40 * count: count for count in range(5, 17)}
    pulses = {f"bit{k}": at(*(tick for tick, n in counts.items() if 16 - n >> k & 1)) for k in range(4)}
    played = simulate(blocks.timer(4, PERIOD), pulses | {"start": at(0, *counts)}, 700)
    counts = {0: 5} | counts
    assert ticks_of(played["run"]) == [tick + k + 1 for tick, count in counts.items() for k in range(count)]
    assert ticks_of(played["done"]) == [tick + count + 1 for tick, count in counts.items()]


@pytest.mark.parametrize("returns", [1, 3, 8])
def test_a_repeat_counts_afresh_each_time(returns):
    marks = range(0, 7 * (2 + 3 * (returns + 1)), 7)
    pulses = {"mark": at(*marks), "leave": at(*marks), "a": lowest_first(-returns, 3), "load": "111"}
    played = simulate(blocks.repeat(3, PERIOD), pulses, marks.stop)
    answers = range(1, marks.stop, 7)
    onward = answers[1 :: returns + 1]
    assert ticks_of(played["onward"]) == list(onward)
    assert ticks_of(played["again"]) == [tick for tick in answers if tick not in onward]


def test_a_ring_kicks_until_it_is_stopped():
    played = simulate(blocks.ring_train(4, PERIOD), {"go0": at(2, 19), "stop": at(14, 26)}, 40)
    assert ticks_of(played["kick"]) == [2, 6, 10, 14, 19, 23]


def test_a_window_kicks_while_the_phase_is_inside_it():
    rng, steps, bits, top, ticks = random.Random(0), (33, 57), 8, 5, 60
    pulses = {"a": "".join(lowest_first(step, bits - 1) for step in steps), "load": "1" * 14}
    starts, stops, phases, kicks = ([], []), [], "", []
    for start in range(0, 600, 100):
        train, opens, width = rng.randrange(2), rng.randrange(1, 16), rng.randrange(1, 16)
        inside = [opens <= (tick + 1) * steps[train] % 256 // 8 < opens + width for tick in range(ticks)]
        length = max(tick for tick in range(ticks) if not inside[tick]) + 1
        kicks += [start + FIRST_STEP + 2 * bits + 1 + tick for tick in range(length) if inside[tick]]
        starts[train].append(start)
        stops.append(start + FIRST_STEP - 1 + length)
        edges = zip(lowest_first(-opens, top), lowest_first(-opens - width, top))
        phases = phases.ljust(start + 2 * (bits - top), "0") + "".join(map("".join, edges))
    pulses |= {"go0": at(*starts[0]), "go1": at(*starts[1]), "stop": at(*stops), "phases": phases}
    assert all(starts) and len(kicks) > 50
    assert ticks_of(simulate(blocks.window_train(2, bits, top, PERIOD), pulses, 620)["kick"]) == kicks
