import numpy as np
import pytest

from qiskit_sfq import Transmon
from qiskit_sfq.search.estimates.drive import Ladder, driven_control


@pytest.mark.parametrize("detuning", [-200e6, -80e6, -5e6, 20e6, 80e6, 130e6, 180e6, 260e6])
@pytest.mark.parametrize("rabi", [20e6, 60e6])
def test_the_driven_states_are_those_of_a_diagonalised_transmon(detuning, rabi):
    transmon = Transmon(4.8e9, -310e6)
    levels = transmon.energies - (4.8e9 - detuning) * np.arange(transmon.levels)
    lowering = np.diag(np.abs(np.diag(transmon.charge, 1)), 1)
    energies, states = np.linalg.eigh(np.diag(levels) + rabi / 2 * (lowering + lowering.T))
    zero, one = np.argsort(np.argsort(levels))[:2]
    charges = np.diag(states.T @ lowering @ states)

    ours = driven_control(Ladder(*np.array([[detuning], [-310e6], [4.8e9]])), np.array([rabi]))
    assert ours.energies[1] - ours.energies[0] == pytest.approx(energies[one] - energies[zero], abs=0.5e6)
    assert ours.lowering(1, 1) - ours.lowering(0, 0) == pytest.approx(charges[one] - charges[zero], rel=0.05)
