import numpy as np
import pytest

from pdecode import InputError, ber, load_results, plot_ber, simulate


def test_on_awgn_the_gap_is_twice_the_rate(preset):
    (point,) = ber(preset("awgn", code="hamming-63-57"), decoders="peak", ebn0_db=2, words=1).points
    assert (point.ebn0_db, point.snr_db) == pytest.approx((2, 2 + 10 * np.log10(2 * 57 / 63)))


@pytest.mark.parametrize(("name", "n0"), [("heat", 2), ("nlse", 1)])
def test_eb_is_the_mean_energy_of_the_readings_over_k(preset, name, n0):
    system = preset(name)
    eb = (np.abs(simulate(system, 300, 1000).y) ** 2).sum(1).mean() / system.code.k
    assert ber(system, 0, "peak", words=1).points[0].ebn0_db == pytest.approx(10 * np.log10(eb / n0), abs=0.05)


@pytest.mark.slow
def test_the_command_and_its_plots(cli):
    line = "ber heat --code ldpc-96-48 --decoders gf,bp,turbo --words 20 --out f.csv --plot f.png --plot-rate wer"
    assert cli(line, "--ebn0-db", "1:2:0.5").status == 0
    results = load_results("f.csv")
    curve = plot_ber(results, rate="wer", axis="ebn0").axes[0].lines[0]
    assert curve.get_xydata().tolist() == [[level, p.wer] for level, p in zip((1, 1.5, 2), results.curve("gf"))]
    assert cli(line).refused("--snr-db or --ebn0-db")
    assert cli(line + " --snr-db 1 --ebn0-db 1").refused("--snr-db or --ebn0-db")


def test_a_code_without_information_has_no_ebn0(preset):
    with pytest.raises(InputError, match="no information bit"):
        ber(preset("awgn").replace(code=np.eye(3)), ebn0_db=1)
