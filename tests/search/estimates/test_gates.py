import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, CONTROL, TARGET

from qiskit_sfq import SFQBackend
from qiskit_sfq.search.estimates.arrays import ChipArrays, Layout
from qiskit_sfq.search.estimates.gates import estimate_chip, estimate_gates

COUPLERS = [(0, 1), (1, 2), (1, 3), (3, 4), (2, 3)]


def random_chips(*shape):
    rng = np.random.default_rng(1)
    return ChipArrays(
        frequency=rng.uniform(4.6e9, 5e9, (*shape, 5)),
        anharmonicity=-310e6,
        strength=rng.uniform(1e6, 3e6, (*shape, len(COUPLERS))),
        clock_frequency=rng.uniform(35e9, 45e9, (*shape, 1)),
        decoherence=rng.uniform(0, 1e4, 5),
    )


def chain(*megahertz):
    couplers = [(qubit, qubit + 1) for qubit in range(len(megahertz) - 1)]
    return estimate_gates(Layout(couplers), ChipArrays(np.array(megahertz) * 1e6, -310e6, 2e6, CLOCK))


def test_a_batch_gives_what_each_chip_does_and_some_gates_what_all_do():
    chips = random_chips(2, 3)
    together = estimate_gates(Layout(COUPLERS), chips)
    for index in np.ndindex(2, 3):
        own = {name: getattr(chips, name)[index] for name in ("frequency", "strength", "clock_frequency")}
        alone = estimate_gates(Layout(COUPLERS, gates=[3, 0]), chips._replace(**own))
        assert alone.error == pytest.approx(together.error[index][[3, 0]])
        assert list(alone.control) == list(together.control[index][[3, 0]])


def test_the_numbering_of_the_qubits_changes_nothing():
    chips = random_chips(20)
    mirrored = Layout([(4 - second, 4 - first) for first, second in COUPLERS])
    turned = chips._replace(frequency=chips.frequency[:, ::-1], decoherence=chips.decoherence[::-1])
    assert estimate_gates(mirrored, turned).error == pytest.approx(
        estimate_gates(Layout(COUPLERS), chips).error
    )


def test_the_collisions_add_up_to_their_causes():
    found = estimate_gates(Layout(COUPLERS), random_chips(4))
    listed = sum(collision.error.sum(axis=-2) for collision in found.collisions)
    assert listed == pytest.approx(found.causes["pair_collisions"] + found.causes["spectator_collisions"])


@pytest.mark.filterwarnings("error")
def test_exact_collisions_give_numbers():
    steps = np.array([0, 155, 310, 620, -155, -310]) * 1e6
    frequency = 5e9 + np.random.default_rng(0).choice(steps, (200, 5))
    found = estimate_gates(Layout(COUPLERS), ChipArrays(frequency, -310e6, np.arange(5) * 1e6, CLOCK))
    assert np.all((found.error > 0) & (found.error <= 0.75) & np.isfinite(found.duration))


@pytest.mark.parametrize(
    ("megahertz", "gate", "searched", "qubits"),
    [
        ((4770, 4850, 4770), 0, 3.7e-2, {0, 2}),
        ((4770, 4850, 4770, 4850), 1, 0.48, {0, 2}),
        ((5080, 4850, 4770), 1, 0.13, {0, 2}),
    ],
)
def test_a_planted_collision_is_large_and_named(megahertz, gate, searched, qubits):
    """``searched`` is the ``chip_error`` of the real gate."""
    found = chain(*megahertz)
    assert 1 / 3 < found.error[gate] / searched < 3
    worst = max(found.collisions, key=lambda collision: collision.error[:, gate].max())
    place = worst.error[:, gate].argmax()
    spectator = found.spectators[worst.transition.beside][place, gate]
    words = worst.transition.describe(found.control[gate], found.target[gate], spectator)
    named = {qubit for qubit in range(4) if f"qubit {qubit}'s" in words}
    assert named in (qubits, {qubit + 1 for qubit in qubits}) and " is near " in words
    assert abs(worst.gap[place, gate]) < 1
    assert chain(megahertz[0] + 25, *megahertz[1:3]).error[gate] < found.error[gate] / 5


def test_it_foresees_the_searched_gate():
    chip = chip_of(CONTROL, TARGET, t1=100e-6, t2=80e-6)
    gate, (_, found) = SFQBackend(chip=chip).two_qubit_gate(0, 1), estimate_chip(chip)
    assert found.control[0] == gate.control
    assert found.duration[0] == pytest.approx(gate.duration, rel=0.15)
    assert found.error[0] == pytest.approx(gate.chip_error, rel=0.2)


@pytest.mark.parametrize("shifts", [(50e3, 0), (0, 100e3)])
def test_it_foresees_a_drift(shifts):
    designed = chip_of(CONTROL, TARGET)
    actual = chip_of(*((f + shift, *rest) for (f, *rest), shift in zip((CONTROL, TARGET), shifts)))
    searched = SFQBackend(chip=designed, actual_chip=actual).two_qubit_gate(0, 1).chip_error
    assert 0.5 < estimate_chip(designed, actual)[1].error[0] / searched < 2 and searched > 3e-4
