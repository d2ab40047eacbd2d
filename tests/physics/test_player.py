import numpy as np
import pytest
from channel_oracle import bitstream_channel
from oracles import tick_by_tick

from qiskit_sfq import Transmon
from qiskit_sfq.physics import player
from qiskit_sfq.physics.channels import from_real


def random_bits(rng):
    """Random stretches, each repeated, so that there are runs of any length and alignment."""
    stretches = ("".join(rng.choice(list("0001"), rng.integers(1, 17))) for _ in range(6))
    return "".join(stretch * rng.integers(1, 30) for stretch in stretches)


@pytest.mark.parametrize("clock", [20e9, 40e9, 47.3e9])
def test_a_player_matches_the_tick_by_tick_loop(clock):
    rng, playing = np.random.default_rng(0), player.unitary_player(Transmon(), clock, 0.03, 0.0)
    for bits in ["", "1", *(random_bits(rng) for _ in range(5))]:
        np.testing.assert_allclose(playing.play(bits, playing.identity), tick_by_tick(bits, clock), atol=1e-7)


def test_real_channels_match_complex_ones_even_when_the_cache_overflows(monkeypatch):
    monkeypatch.setattr(player, "_CACHED_NUMBERS", 2000)
    rng, transmon = np.random.default_rng(1), Transmon(levels=4, t1=1e-7, t2=1.5e-7)
    playing = player.channel_player(transmon, 40e9, 0.03, 0.0, 2e-12)
    for bits in (random_bits(rng) for _ in range(3)):
        found = from_real(playing.wait(1001, playing.play(bits, playing.identity)))
        expected = bitstream_channel(bits + "0" * 1001, transmon, 40e9, 0.03, jitter=2e-12)
        np.testing.assert_allclose(found, expected, atol=1e-10)
