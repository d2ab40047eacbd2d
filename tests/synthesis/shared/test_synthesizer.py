import numpy as np
import oracles
import pytest

from qiskit_sfq import Transmon, build_table
from qiskit_sfq.synthesis.shared.synthesizer import shared_synthesizer
from qiskit_sfq.synthesis.su2 import IDENTITY, z_rotation


def table(frequency, clock=40e9, **options):
    return build_table(Transmon(frequency), clock_frequency=clock, **options)


def matrix(unitary):
    a, b = unitary
    return np.array([[a, -np.conj(b)], [b, np.conj(a)]])


def haar(count, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, 4))
    return [tuple(pair) for pair in (points / np.linalg.norm(points, axis=1)[:, None]).view(complex).tolist()]


def rotation(angle, turn=0.0):
    return complex(np.cos(angle / 2)), complex(np.sin(angle / 2) * np.exp(1j * turn))


def played(steps, start):
    """The qubit block of some steps' ticks, in the rotating frame."""
    schedule, bits = steps[0][0], "".join(schedule.bitstream for schedule, _ in steps)
    lab = oracles.tick_by_tick(
        bits, schedule.clock_frequency, schedule.kick_angle, frequency=schedule.frequency
    )
    before, after = np.exp(
        2j * np.pi * schedule.frequency / schedule.clock_frequency * np.array([start, start + len(bits)])
    )
    return np.diag([1, after]) @ lab[:2, :2] @ np.diag([1, 1 / before])


def error_up_to_z(block, unitary):
    target = matrix(unitary)
    return oracles.error(block, np.diag(np.exp(1j * np.angle(np.diag(block @ target.conj().T)))) @ target)


def duration(plan):
    return sum(schedule.duration for schedule, _ in plan.steps)


# On an alias, just off a whole ratio, on one, and the slowest clock.
CASES = [(5.031e9, 40e9, 6e-6), (5.001e9, 25e9, 6e-6), (5e9, 40e9, 6e-6), (5e9, 15e9, 3e-5)]


@pytest.mark.parametrize(("frequency", "clock", "limit"), CASES)
@pytest.mark.parametrize("level", [2, 3])
def test_two_schedules_make_a_block_up_to_z(frequency, clock, limit, level):
    synthesizer, errors = shared_synthesizer(table(frequency, clock), 0.0, level), []
    for index, unitary in enumerate([*haar(20), rotation(np.pi), rotation(0.02, 1.0), rotation(3.1, 2.0)]):
        plan = synthesizer.aligned(unitary, start := 12_345 * index)
        assert len(plan.steps) <= 2
        errors.append(error_up_to_z(played(plan.steps, start), unitary))
        for step in plan.steps:
            assert oracles.error(played([step], start), matrix(step[1])) < 5 * limit
            assert step[0].duration <= synthesizer.table.max_duration
            start += step[0].ticks
    assert np.mean(errors) < (limit if level == 3 else 1.5 * limit) and max(errors) < 8 * limit


@pytest.mark.parametrize(("frequency", "clock", "limit"), CASES)
def test_a_block_can_lead_into_any_other_rotation(frequency, clock, limit):
    synthesizer = shared_synthesizer(table(frequency, clock), 0.0, 2)
    pairs = [*zip(haar(6), haar(6, 1)), (IDENTITY, rotation(np.pi)), (rotation(1.0), rotation(1.0))]
    for start, (unitary, after) in enumerate(pairs, 777):
        plan = synthesizer.aligned(unitary, start, after)
        assert len(plan.steps) <= 2
        assert error_up_to_z(matrix(after) @ played(plan.steps, start), unitary) < 10 * limit
    assert duration(plan) == 0


@pytest.mark.parametrize(("frequency", "clock", "limit"), CASES)
def test_three_schedules_make_any_rotation_exactly(frequency, clock, limit):
    synthesizer = shared_synthesizer(table(frequency, clock), 0.0, 2)
    for start, unitary in enumerate([*haar(5), *map(z_rotation, (0.004, 0.05, 1, -2, np.pi))], 31):
        plan = synthesizer.exact(unitary, start)
        assert len(plan.steps) <= 3
        assert oracles.error(played(plan.steps, start), matrix(unitary)) < 15 * limit


@pytest.mark.parametrize("level", [None, 0, 2, 3])
def test_a_negligible_job_is_one_empty_schedule(level):
    synthesizer = shared_synthesizer(table(5e9), 0.0, level)
    plans = [synthesizer.aligned(u, 3) for u in (IDENTITY, z_rotation(1.0), rotation(1e-3, 0.4))]
    plans += [synthesizer.exact(u, 3) for u in (IDENTITY, z_rotation(2 * np.pi), z_rotation(1e-3))]
    for plan in plans:
        assert [(schedule.ticks, ideal) for schedule, ideal in plan.steps] == [(0, IDENTITY)]


def test_level_0_plays_one_schedule_where_an_axis_fits():
    synthesizer = shared_synthesizer(table(5e9), 0.0, 0)
    for start, angle in enumerate([0.3, -1.0, np.pi / 2, 2.5, np.pi]):
        for unitary in (rotation(angle), rotation(angle, -np.pi / 2)):
            aligned, exact = synthesizer.aligned(unitary, start), synthesizer.exact(unitary, start)
            assert len(aligned.steps) == len(exact.steps) == 1
            assert error_up_to_z(played(aligned.steps, start), unitary) < 4e-5
            assert oracles.error(played(exact.steps, start), matrix(unitary)) < 4e-5


def test_decay_buys_speed_with_wide_windows():
    slow, quick = (shared_synthesizer(table(5.031e9), rate, 2) for rate in (0.0, 2e4))
    times = [sum(duration(synthesizer.aligned(u, 0)) for u in haar(50)) for synthesizer in (slow, quick)]
    assert times[1] < 0.8 * times[0]


@pytest.mark.parametrize("kick_angle", [0.03, 0.3, 3.0])
def test_a_coarse_table_still_gives_plans_and_knows_how_poor_they_are(kick_angle):
    synthesizer = shared_synthesizer(table(4.77e9, ramp_cycles=0, kick_angle=kick_angle), 0.0, 0)
    for unitary, after in zip(haar(4), [IDENTITY, IDENTITY, *haar(2, 1)]):
        aligned, exact = synthesizer.aligned(unitary, 5, after), synthesizer.exact(unitary, 5)
        # The leakage of up to three schedules may add in phase.
        assert error_up_to_z(matrix(after) @ played(aligned.steps, 5), unitary) < 3 * aligned.cost
        assert oracles.error(played(exact.steps, 5), matrix(unitary)) < 3 * exact.cost
        assert kick_angle > 0.03 or max(aligned.cost, exact.cost) < 2e-2
