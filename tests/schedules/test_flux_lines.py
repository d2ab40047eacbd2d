"""The flux lines of an image, and its files."""

from dataclasses import replace

import numpy as np
import pytest
from flux_images import STEP, random_flux_image

from qiskit_sfq import MemoryImage


@pytest.mark.parametrize("seed", range(6))
def test_the_lines_survive_every_file(seed, tmp_path):
    image, levels = random_flux_image(seed)
    image.save(tmp_path / "image.json")
    assert (loaded := MemoryImage.load(tmp_path / "image.json")) == image
    loaded.save_bitstreams(tmp_path)
    assert loaded.fluxes().keys() == levels.keys()
    for (first, second), flux in loaded.fluxes().items():
        assert np.array_equal(flux, STEP * levels[first, second]) and len(flux) == len(image.bitstreams()[0])
        rows = (tmp_path / f"c{first}_{second}.bits").read_text().splitlines()[2:]
        assert np.array_equal(np.cumsum([int(up) - int(down) for up, down in rows]), levels[first, second])
    files = [path for path in loaded.save_readmemb(tmp_path) if path.name != "events.mem"]
    assert sum(len(line) for path in files for line in path.read_text().splitlines()[2:]) == image.bits


def test_a_flux_gate_needs_its_coupler_and_the_lines_have_a_limit():
    image, _ = random_flux_image(0)
    with pytest.raises(ValueError, match=r"qubits \(1, 2\) play a flux gate, but have no tunable coupler"):
        replace(image, flux_lines=((0, 1),))
    long = replace(image, qubits=tuple(replace(memory, periods=2**26) for memory in image.qubits))
    with pytest.raises(ValueError, match="the flux lines have 201,326,592 ticks, and the limit"):
        long.fluxes()
