"""Dressed frequencies, from a diagonalisation of the whole chain, lead back to the bare ones."""

from functools import reduce

import numpy as np
import pytest

from qiskit_sfq import Chip, Transmon

ANHARMONICITY, J = -310e6, 2e6


def measured(frequencies):
    """Each qubit's f01 and f12 - f01 in a chain, with the others in their ground states."""
    transmons = [Transmon(f, ANHARMONICITY) for f in frequencies]

    def on(index, matrix):
        return reduce(np.kron, [matrix if k == index else np.eye(7) for k in range(len(transmons))])

    hamiltonian = sum(on(k, np.diag(t.energies)) for k, t in enumerate(transmons))
    charges = [on(k, t.charge) for k, t in enumerate(transmons)]
    energies, states = np.linalg.eigh(hamiltonian + J * sum(a @ b for a, b in zip(charges, charges[1:])))
    level = energies[np.abs(states).argmax(axis=1)] - energies[0]
    strides = 7 ** np.arange(len(transmons))[::-1]
    return [(float(level[s]), float(level[2 * s] - 2 * level[s])) for s in strides]


def read(folder, values):
    rows = "".join(f"{k},{f!r},{a!r}\n" for k, (f, a) in enumerate(values))
    (folder / "q.csv").write_text("qubit,f01 (Hz),alpha (Hz)\n" + rows)
    (folder / "c.csv").write_text("pair\n" + "".join(f"{k}-{k + 1}\n" for k in range(len(values) - 1)))
    return Chip.from_csv(folder / "q.csv", folder / "c.csv", strength=J, clock_frequency=40e9, dressed=True)


@pytest.mark.parametrize(
    "bare, hertz",
    [
        ((4.85e9, 4.77e9), 1),
        ((4.85e9, 4.84e9), 1),
        ((4.96e9, 4.87e9, 4.78e9), 100),
        ((4.871e9, 4.783e9, 4.872e9), 5e3),
    ],
)
def test_the_bare_values_come_back(tmp_path, bare, hertz):
    values = measured(bare)
    assert abs(values[0][0] - bare[0]) > 40e3
    chip = read(tmp_path, values)
    for index, frequency in enumerate(bare):
        own, dressed = chip.qubit(index).transmon, chip.dressed(index).transmon
        assert (own.frequency, own.anharmonicity) == pytest.approx((frequency, ANHARMONICITY), abs=hertz)
        assert (dressed.frequency, dressed.anharmonicity) == pytest.approx(values[index], abs=1)
        assert chip.qubit(index).kick_angle == 0.03


def test_dressed_frequencies_cannot_be_nearer_than_twice_j(tmp_path):
    with pytest.raises(ValueError, match="no bare values give qubit"):
        read(tmp_path, [(4.85e9, ANHARMONICITY), (4.8535e9, ANHARMONICITY)])
