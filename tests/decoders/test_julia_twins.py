"""What parity's small cases do not reach: long words, a known SNR, and the filter inside a decoder."""

import pytest

from pdecode import decode, simulate
from pdecode.parity import decode_with_julia


@pytest.mark.parametrize(("decoder", "snr_db"), [("mmse-bp", None), ("bp", -5.5), ("turbo", -5.5), ("trellis", None)])
def test_the_same_llrs_for_a_long_word_on_the_fibre(julia, preset, decoder, snr_db):
    grid = {"dx": 0.6, "samples": 1024, "steps": 3, "dt": 0.1}
    system = preset("nlse", code="ldpc-288-144", nonlinearity=3, bandwidth=2, bp_iterations=8, **grid)
    y = simulate(system, -5.5, 3).y
    ours, theirs = (run(system, y, decoder=decoder, snr_db=snr_db) for run in (decode, decode_with_julia))
    assert theirs.llr == pytest.approx(ours.llr, rel=1e-8, abs=1e-8)
