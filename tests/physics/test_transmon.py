import numpy as np
import oracles
import pytest

from qiskit_sfq import Transmon


def test_default_fit():
    transmon = Transmon()
    assert transmon.josephson_energy == pytest.approx(15.34756e9, abs=5e3)
    assert transmon.charging_energy == pytest.approx(0.223110e9, abs=500)
    np.testing.assert_allclose(transmon.energies[:5], [0, 5e9, 9.75e9, 14.22564e9, 18.38842e9], atol=5e3)


@pytest.mark.parametrize("seed", range(5))
def test_matches_the_whole_charge_basis(seed):
    rng = np.random.default_rng(seed)
    device = rng.uniform(4.5e9, 6e9), -rng.uniform(180e6, 260e6)
    energies, charge = oracles.transmon(*device)
    np.testing.assert_allclose(Transmon(*device).energies, energies, atol=1)
    np.testing.assert_allclose(Transmon(*device).charge, charge, atol=1e-7)


@pytest.mark.parametrize("anharmonicity", [-5.7e6, -50e6, -400e6, -600e6])
def test_the_fit_is_exact_across_the_regime(anharmonicity):
    energies = Transmon(5e9, anharmonicity).energies
    assert energies[2] - 2 * energies[1] == pytest.approx(anharmonicity, abs=1)


def test_duffing():
    transmon, lower = Transmon(levels=4, model="duffing"), np.diag(np.sqrt([1, 2, 3]), 1)
    np.testing.assert_allclose(transmon.energies, [0, 5e9, 9.75e9, 14.25e9])
    np.testing.assert_allclose(transmon.charge, 1j * (lower.T - lower))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"frequency": 5}, "5e9 for 5 GHz"),
        ({"frequency": float("nan")}, "finite"),
        ({"anharmonicity": 250e6}, "must be negative"),
        ({"anharmonicity": -2e9}, "transmon regime"),
        ({"anharmonicity": -250}, "transmon regime"),
        ({"levels": 1}, "levels"),
        ({"levels": 10**6}, "levels"),
        ({"model": "harmonic"}, "model"),
        ({"t1": 0}, "t1"),
        ({"t1": 1e-5, "t2": 3e-5}, "at most 2"),
    ],
)
def test_bad_devices(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Transmon(**arguments)
