import math

import pytest

from qiskit_sfq import Chip, Coupler, Transmon

QUBITS = [Transmon(4.85e9, -310e6), Transmon(4.77e9, -310e6)]
COUPLED = Chip(QUBITS, clock_frequency=40e9, couplers=[Coupler((0, 1), strength=2e6)])


def test_couplings_are_a_short_way_to_give_couplers():
    assert Chip(QUBITS, clock_frequency=40e9, couplings={(1, 0): 2e6}) == COUPLED
    assert COUPLED.replace(couplings={(0, 1): 3e6}).neighbours(0) == {1: 3e6}
    with pytest.raises(ValueError, match="only one of the two"):
        COUPLED.replace(couplings={}, couplers=[])
    with pytest.raises(TypeError, match="use couplings"):
        COUPLED.replace(couplers={(0, 1): 2e6})


def test_locked_clocks_on_a_coupled_chip_are_blamed_on_clock_multiple():
    with pytest.raises(ValueError, match="leave out clock_multiple"):
        COUPLED.replace(clock_multiple=8)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Transmon(math.tau * 4.85e9, -math.tau * 310e6),
        lambda: Transmon(math.tau * 4.8512345e9, -310e6),
        lambda: Transmon(4.85e9, -math.tau * 50e6),
        lambda: Chip(clock_frequency=math.tau * 40e9),
        lambda: Coupler((0, 1), strength=math.tau * 2e6),
    ],
)
def test_radians_per_second_are_noticed(make):
    with pytest.warns(UserWarning, match="rad/s") as caught:
        make()
    assert len(caught) == 1
