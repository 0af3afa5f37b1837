"""`turbo` and `list` against the simpler receivers, on the same words."""

import numpy as np
import pytest

from pdecode import ber, decode, load_system, simulate


def word_errors(system, snr_db, decoders, words):
    return {point.decoder: point.word_errors for point in ber(system, snr_db, decoders, words=words).points}


@pytest.mark.parametrize(("nonlinearity", "dispersion", "snr_db"), [(6, 1, 20), (8, -1, 20), (3, 1, -7), (6, -1, 6)])
@pytest.mark.slow
def test_turbo_on_a_strong_fibre(preset, nonlinearity, dispersion, snr_db):
    system = preset("nlse", code="ldpc-204-102", nonlinearity=nonlinearity, dispersion=dispersion)
    errors = word_errors(system, snr_db, ["bp", "mmse-bp", "turbo"], 16)
    assert errors["turbo"] <= min(errors["bp"], errors["mmse-bp"], 1)


@pytest.mark.parametrize(("dispersion", "snr_db"), [(1, 10), (-1, 10), (-1, 25)])
@pytest.mark.slow
def test_list_on_a_strong_fibre_with_too_many_codewords_to_try(preset, dispersion, snr_db):
    system = preset("nlse", code="bch-31-16", nonlinearity=6, dispersion=dispersion)
    errors = word_errors(system, snr_db, ["bp", "mmse-bp", "turbo", "list"], 32)
    assert errors["list"] <= errors["turbo"] <= min(errors["bp"], errors["mmse-bp"])
    assert errors["list"] <= 1


def test_list_tries_every_codeword_of_a_small_code(preset):
    system = preset("nlse", nonlinearity=6)
    y = simulate(system, -8, 64).y
    assert np.array_equal(*(decode(system, y, decoder=name).symbols for name in ("list", "ml")))


@pytest.mark.slow
def test_turbo_gains_where_heat_pulses_overlap(preset):
    errors = word_errors(preset("heat", code="ldpc-204-102", spacing=0.04), 4, ["mmse-bp", "turbo", "list"], 64)
    assert errors["list"] <= errors["turbo"] <= errors["mmse-bp"] / 5


@pytest.mark.filterwarnings("ignore:.*too few")
@pytest.mark.slow
def test_turbo_gains_on_one_long_span():
    span = {"spans": 1, "symbol_rate_gbd": 32, "noise_figure_db": "none", "steps": 8, "samples_per_symbol": 2}
    errors = word_errors(load_system("link", code="ldpc-384-192", power_dbm=17, **span), 2, ["mmse-bp", "turbo"], 16)
    assert errors["turbo"] < errors["mmse-bp"] / 2


@pytest.mark.slow
def test_every_receiver_decodes_a_link_with_its_own_noise():
    link = load_system("link", code=np.eye(8, 16, dtype=int) + np.eye(8, 16, 8, int), spans=2, steps=2)
    decoders = ["backprop", "ls", "mmse", "ml", "list", "bp", "mmse-bp", "turbo"]
    assert word_errors(link, None, decoders, 8) == dict.fromkeys(decoders, 0)
