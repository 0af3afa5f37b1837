"""Every name, argument and flag of the releases, used as a program written against one would. Only add to this."""

import copy
import dataclasses
import inspect
import json
import pickle
from operator import attrgetter
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import find

import pdecode
import pdecode.parity
from pdecode.cli import pdecode as command

PORT = Path(__file__).parents[1] / "comparisons" / "ports" / "numpy_port.py"

# Names before "*" may be given by position, in this order.
SIGNATURES = {
    "Code": "H name",
    "Comparison": "agree decoder axis p_value shift_db shift_margin_db shift_explains cause notes points curve gaps "
    "setting strict",
    "CustomChannel": "function * samples dx first_sample",
    "Decoded": "symbols diverged states llr is_codeword",
    "Heat": "* samples dx dt steps diffusivity left_end right_end",
    "Link": "* samples symbol_rate_gbd samples_per_symbol power_dbm spans span_km steps loss_db_km "
    "dispersion_ps_nm_km kerr_w_km wavelength_nm noise_figure_db",
    "Nlse": "* samples dx dt steps dispersion nonlinearity first_sample splitting",
    "Noise": "loss sample",
    "Point": "decoder snr_db n words bit_errors word_errors diverged squared_errors worst_word seconds ebn0_db "
    "setting value",
    "Receiver": "decoder name",
    "Results": "points settings versions complete",
    "System": "* code channel positions pulse_width sensors noise step_size gamma alpha beta iterations "
    "gradient_scale sigma_s bp_iterations pulse roll_off modulation pulse_sample bandwidth window",
    "ber": "system snr_db decoders * words target_errors max_words seed precision model out overwrite progress "
    "threads batch_size client ebn0_db sweep stop_each",
    "check_gradient": "system seed",
    "compare": "system table decoder * words max_words seed plot progress columns strict",
    "decode": "system y s0 * decoder states seed snr_db",
    "load_code": "source * transpose block_size shifts_from index_column",
    "load_received": "path system words_in * columns skip_lines",
    "load_results": "path",
    "load_system": "source",
    "plot_ber": "results path * rate axis width",
    "reproduce": "out * quick julia published seed overwrite progress",
    "simulate": "system snr_db words * seed",
    "tune": "system snr_db decoder settings * words seed",
    "parity.Case": "p s u0 y s0 origin assume stages name is_fixed",
    "parity.assert_agrees": "case stage output * precision",
    "parity.cases": "kind extras * seed system jitter assume",
    "parity.check": "against * seed count kind extras precision replay case_dir report_dir progress command timeout "
    "system jitter assume strict stages quick",
    "parity.decode_with_julia": "system y s0 * decoder states seed snr_db twin",
    "parity.export_cases": "folder format * seed count kind extras system jitter assume",
    "parity.port_tests": "port * seed count kind extras precision command timeout system jitter assume strict stages",
}
READING_H = "--transpose --block-size --shifts-from --index-column --no-index-column"
FLAGS = {
    "parity": "--against --json --report --seed --cases --kind --extras --precision --replay --command --timeout "
    "--system --jitter --assume --strict --stages --quick --watch",
    "port new": "",
    "port export": "--format --seed --cases --kind --extras --system --jitter --assume --strict",
    "julia install": "--paper",
    "julia status": "",
    "julia record": "",
    "decode": "--set --code --input --out --decoder --backend --words-in --seed --snr-db --twin --columns "
    f"--skip-lines {READING_H}",
    "ber": "--set --code --snr-db --decoders --out --words --target-errors --max-words --seed --precision "
    "--model-set --plot --scheduler --threads --batch-size --overwrite "
    f"--ebn0-db --plot-rate --plot-axis --sweep --receiver --stop-each {READING_H}",
    "tune": "--set --code --snr-db --decoder --settings --words --seed --json",
    "plot": "--out --width --rate --axis",
    "compare": f"--set --code --decoder --words --max-words --plot --seed --json --columns --strict {READING_H}",
    "reproduce": "--out --quick --published --julia --no-julia --seed --overwrite",
    "code": f"--json {READING_H}",
    "preset": "",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments(name):
    home = pdecode.parity if name.startswith("parity.") else pdecode
    assert name.split(".")[-1] in home.__all__
    signature = inspect.signature(getattr(home, name.split(".")[-1]))
    positional, _, keywords = (part.split() for part in SIGNATURES[name].partition("*"))
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(keywords))


@pytest.mark.parametrize("line", FLAGS)
def test_flags(line):
    found = command
    for word in line.split():
        found = found.commands[word]
    assert set(FLAGS[line].split()) <= {flag for p in found.params for flag in (*p.opts, *p.secondary_opts)}


def test_settings_read_back_as_python_numbers():
    system = pdecode.load_system("heat-demo", gamma=1, iterations=3.0)
    floats = system.step_size, system.gamma, system.alpha, system.beta, system.gradient_scale, system.sigma_s
    floats += system.pulse_width, system.channel.dx, system.channel.dt, system.channel.diffusivity
    assert {type(value) for value in floats} == {float}
    assert {type(value) for value in (system.iterations, system.channel.samples, system.channel.steps)} == {int}
    assert (system.sensors, system.noise, system.channel.left_end) == (None, "gaussian", 0)
    assert type(system.positions) is type(system.channel.grid) is np.ndarray
    assert (system.code.n, system.code.k, system.code.name, system.code.H.nnz) == (7, 4, "hamming-7-4", 12)
    assert pdecode.Heat(**dataclasses.asdict(system.channel)).grid[0] == 0.05
    with pytest.raises(dataclasses.FrozenInstanceError):
        system.gamma = 2


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
def test_a_system_is_hashed_pickled_varied_and_passed_to_jit(name):
    system = pdecode.load_system(name, iterations=2)
    s = np.linspace(-1, 1, system.code.n)
    want = system.transmit(s)
    assert {system: 1, system.channel: 2, system.code: 3}[system] == 1
    for twin in (pickle.loads(pickle.dumps(system)), copy.deepcopy(system), dataclasses.replace(system, gamma=0.3)):
        assert np.array_equal(twin.transmit(s), want)
    longer = dataclasses.replace(system, channel=dataclasses.replace(system.channel, dt=system.channel.dt / 2))
    assert np.abs(longer.transmit(s) - want).max() > 0.01

    def run(system, s):
        assert system.code.H.shape[1] == len(np.asarray(system.positions)) == system.code.n
        assert len(np.asarray(system.channel.grid)) == system.channel.samples
        return system.transmit(s)

    for compiled in (jax.jit(run), jax.jit(run, static_argnums=0)):
        assert np.asarray(compiled(system, s)) == pytest.approx(want, abs=1e-4)
    assert np.asarray(jax.jit(lambda system: run(system, s))(system)) == pytest.approx(want, abs=1e-4)


@pytest.mark.parametrize("decoder", ["gf", "gf-exact", "peak", "ls", "ml", "list", "bp", "turbo", "mmse", "mmse-bp"])
def test_every_decoder_takes_a_system_through_jit(decoder):
    system = pdecode.load_system("heat-demo")
    y = system.transmit(-np.ones(7))
    run = jax.jit(lambda system, y: pdecode.decode(system, y, decoder=decoder).symbols)
    assert run(system, y).tolist() == [-1] * 7


def test_results_unpack_as_they_did():
    system = pdecode.load_system("heat-demo")
    sent, y, s0 = pdecode.simulate(system, 20, 2)
    symbols, diverged, states = result = pdecode.decode(system, y, s0)
    assert (symbols.tolist(), diverged.tolist(), states) == (sent.tolist(), [False, False], None)
    assert list(result._asdict()) == list(result._fields) == ["symbols", "diverged", "states"]
    assert pickle.loads(pickle.dumps(result._replace(states=1)))[2] == 1
    assert issubclass(pdecode.InputError, ValueError)


def test_a_new_custom_channel_sees_its_functions_new_values():
    gains = [1.0]

    def amplify(u):
        return gains[-1] * u

    for gain in (2.0, 3.0):
        gains.append(gain)
        channel = pdecode.CustomChannel(amplify, samples=3, dx=1)
        system = pdecode.System(code=pdecode.Code([[1]]), channel=channel, positions=[1], pulse_width=1)
        assert channel.function is amplify
        assert system.propagate(jnp.ones(3)).tolist() == [gain] * 3


SENSORS = [1.3, 2.5, 3.7, 5, 6.3, 7.5, 8.8]


@pytest.mark.parametrize(
    ("name", "changes", "snr_db", "words", "counts"),
    [
        ("heat", {}, 0, 1100, {"gf": 2601, "gf-exact": 2644, "peak": 9983, "ls": 2798, "ml": 132, "list": 132}),
        ("nlse", {}, -5, 40, {"gf": 151, "gf-exact": 20, "backprop": 392, "ls": 468, "ml": 0, "list": 0}),
        ("heat-demo", {"noise": "laplacian", "left_end": 0.5, "sensors": SENSORS}, 10, 300, {"gf": 891, "ls": 180}),
        ("awgn", {"code": "ldpc-96-48", "bp_iterations": 5}, 2, 200, {"bp": 632}),
        ("nlse", {"bp_iterations": 5}, -1, 32, {"bp": 120}),
        ("heat", {"code": "hamming-127-120", "beta": 0.01}, 3, 100, {"gf": 340, "ls": 323}),
    ],
)
def test_seeded_counts(name, changes, snr_db, words, counts):
    results = pdecode.ber(pdecode.load_system(name, **changes), snr_db, list(counts), words=words, seed=7)
    assert {point.decoder: point.bit_errors for point in results.points} == counts


def test_a_report_and_a_case():
    report = pdecode.parity.check(PORT, count=2)
    assert isinstance(report, pdecode.parity.Report)
    assert (report.agree, report.first_disagreement, report.cause, report.not_checked) == (True, None, None, [])
    assert report.against == str(PORT)
    keys = {"format", "against", "precision", "versions", "agree", "first_disagreement", "failure", "stages"}
    keys |= {"not_checked", "system", "jitter", "assume", "sizes", "failures", "notes", "suggested_command"}
    result = json.loads(report.to_json())
    assert keys <= result.keys()
    assert {"stage", "cases", "failed", "stepwise", "worst_error", "limit", "sizes"} <= result["stages"][0].keys()
    assert pdecode.parity.STAGES == ("waveform", "propagate", "loss_gradient", "potential_gradient", "trajectory")
    case = find(pdecode.parity.cases("heat"), lambda _: True)
    p, s = case.arguments("waveform")
    pulses = np.exp(-((p["grid"][:, None] - p["positions"]) ** 2) / (2 * p["pulse_width"] ** 2))
    assert case.expected("waveform") == pytest.approx(pulses @ s, abs=1e-13)
    assert case.system.waveform(case.s) == pytest.approx(pulses @ s, abs=1e-13)
    assert (report.failures, case.summary[:4]) == ([], "heat")


@pytest.mark.parametrize(
    ("name", "members"),
    [
        (
            "Channel",
            "solve solve_backwards solve_with_pullback complex_input complex_output linear reach grid "
            "solve_with_noise noise_shape described",
        ),
        (
            "parity.Case",
            "allowance arguments assuming changed computed expected has inputs is_complex physical settings size "
            "sizes summary system varied with_settings",
        ),
        ("parity.Report", "agree failures first_disagreement to_json"),
        ("Comparison", "to_json"),
        ("Code", "H n k encode syndrome"),
        ("Noise", "losses slope draw"),
        ("Point", "ber ber_low ber_high wer wer_low wer_high ebn0_db level"),
        ("Results", "curve"),
        ("System", "replace waveform propagate backpropagate observe transmit loss loss_gradient potential"),
    ],
)
def test_members(name, members):
    assert set(members.split()) <= set(dir(attrgetter(name)(pdecode)))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tilt(pdecode.Channel):
    slope: float
    profile: np.ndarray
    flipped: bool = False
    linear = True

    def solve(self, u0):
        return (-1 if self.flipped else 1) * (1 + self.slope * self.profile) * u0


def test_a_users_channel_decoder_and_schedule():
    def matched(system, y, s0, sigma):
        return jax.grad(lambda s: system.transmit(s) @ y)(s0)

    channel = Tilt(samples=199, dx=0.05, first_sample=0.05, slope=1, profile=list(np.linspace(0, 1, 199)))
    system = pdecode.load_system("heat-demo").replace(channel=channel, step_size=[0.1, 0.05], iterations=2)
    assert (type(channel.slope), type(channel.profile)) == (float, np.ndarray)
    assert jax.grad(lambda slope: system.replace(slope=slope).propagate(jnp.ones(199))[-1])(2.0) == 1
    results = pdecode.ber(system.replace(flipped=True), decoders=["gf", "bp", matched], ebn0_db=1, words=64, seed=7)
    assert [(point.ebn0_db, point.bit_errors) for point in results.points] == [(1, 161), (1, 26), (1, 63)]
    assert pdecode.decode(system, system.transmit(np.ones(7)), decoder="bp", snr_db=0).llr.min() > 0


def test_a_comparison(tmp_path):
    system = pdecode.load_system("awgn", code="hamming-7-4")
    pdecode.ber(system, [0, 2], "ml", words=2000, seed=3, out=tmp_path / "ours.csv")
    comparison = pdecode.compare(system, tmp_path / "ours.csv", "ml")
    assert isinstance(comparison, pdecode.Comparison)
    assert (bool(comparison), comparison.decoder, comparison.cause, len(comparison.points)) == (True, "ml", None, 2)
    assert set(SIGNATURES["Comparison"].split()) | {"format"} <= json.loads(comparison.to_json()).keys()


def test_a_link_and_a_swept_setting():
    system = pdecode.load_system("link", code="ldpc-96-48", spans=2, steps=4)
    assert isinstance(system.channel, pdecode.Link)
    results = pdecode.ber(system, decoders="backprop", sweep={"power_dbm": [-38, -34]}, words=16, seed=7)
    counts = [(point.setting, point.value, point.bit_errors) for point in results.points]
    assert counts == [("power_dbm", -38, 575), ("power_dbm", -34, 453)]
