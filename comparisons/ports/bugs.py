"""The porting bugs that the probes were developed on, as edits to numpy_port.py. The tests run all of them."""

from mutation import bug
from pdecode.parity.diagnosis.findings import found

WIDTH = '(2 * p["pulse_width"] ** 2)'
GRID = 'p["grid"][:, None]'
PULSE = f"np.exp(-(offsets**2) / {WIDTH})"
HEAT_LOOP = 'range(p["steps"]):\n        padded'
HEAT_STEP = "u = (1 - 2 * c) * u + c * (padded[:-2] + padded[2:])"
HEAT_GRADIENT = "2 * _diffuse(p, _diffuse(p, u0) - y)"
FIBRE_LOOP = 'range(p["steps"]):\n        half'
OMEGA = '2 * np.pi * np.fft.fftfreq(len(p["grid"]), p["dx"])'
FIELD = "_split_step(p, u0)[0]"
DISPERSED = "np.fft.ifft(_dispersion(p) * np.fft.fft(half))"
KERR = '0.5j * p["nonlinearity"]'
OTHERS = "s[members[members != j]].prod()"
CHECKS = '    for row in p["H"]:\n'
INDEX = '/ p["dx"] + 1e-9).astype(int)'
_PRINTED = """    H = p["H"]
    d = (1 - 2 * (H @ (1 - np.sign(s) / 2) % 2)) * np.exp(H @ np.log(np.abs(s)))
    return h + 2 * p["beta"] * H.T @ (d * d - d) / s
"""
_SWEEP = """for i in range(1, len(u) + 1):
            padded[i] = (1 - 2 * c) * padded[i] + c * (padded[i - 1] + padded[i + 1])
        u = padded[1:-1]"""
_KEPT = """def waveform(p, s, buffer=np.zeros(999), pulses=waveform):
    buffer[: len(p["grid"])] += pulses(p, s)
    return buffer[: len(p["grid"])]
"""

# fmt: off
_ALONE = [
    bug("no 2 in the pulse's exponent", "pulse_shape", WIDTH, 'p["pulse_width"] ** 2', finds=found("width-too-small")),
    bug("pulse width not squared", "pulse_shape", WIDTH, '(2 * p["pulse_width"])', finds=found("width-not-squared")),
    bug("pulses as densities", "pulse_shape", ") @ s", ') @ s / (2 * np.pi) ** 0.5 / p["pulse_width"]',
        finds=found("factor-density")),
    bug("bit 0 sent as −1", "pulse_shape", ") @ s", ") @ -s", finds=found("factor", value=-1.0)),
    bug("sech pulses", "pulse_shape", PULSE, '(1 / np.cosh(offsets / p["pulse_width"]))'),
    bug("pulses cut at 5 widths", "pulse_shape", PULSE, f'({PULSE} * (abs(offsets) < 5 * p["pulse_width"]))',
        finds=found("pulse-tails")),
    bug("pulses in single precision", "pulse_shape", "-(offsets**2)", "-np.float32(offsets**2)",
        finds=found("float32")),
    bug("grid one cell early", "pulse_position", GRID, '(p["grid"] - p["dx"])[:, None]',
        finds=found("output-shifted-right")),
    bug("grid from 0", "pulse_position", GRID, '(p["grid"] - p["grid"][0])[:, None]', finds=found("grid-from-zero")),
    bug("waveform flipped", "pulse_position", GRID, 'p["grid"][::-1, None]', finds=found("output-reversed")),
    bug("last pulse left out", "sum", ") @ s", ")[:, :-1] @ s[:-1]", finds=found("pulses-left-out")),
    bug("signs of the states", "sum", ") @ s", ") @ np.sign(s)"),
    bug("a buffer that is never cleared", "sum", "def _diffuse(", _KEPT + "def _diffuse(", finds=found("erratic")),
    bug("each sample from its nearest pulse", "sum", ") @ s",
        ") * (abs(offsets) == abs(offsets).min(1, keepdims=True)) @ s", finds=found("pulse-wrong-among-others")),
    bug("mean of the pulses", "sum", ") @ s", ") @ s / len(s)"),

    bug("heat: periodic ends", "ends", "np.pad(u, 1)", 'np.pad(u, 1, "wrap")', finds=found("ends-periodic")),
    bug("heat: end samples held at 0", "ends", HEAT_STEP, HEAT_STEP + "\n        u[[0, -1]] = 0"),
    bug("heat: dx not squared", "stencil", 'p["dt"] / p["dx"] ** 2', 'p["dt"] / p["dx"]',
        finds=found("dx-not-squared")),
    bug("heat: sweep in place", "stencil", HEAT_STEP, _SWEEP, finds=found("stencil-in-place")),
    bug("heat: left neighbour twice", "stencil", "padded[2:]", "padded[:-2]"),
    bug("heat: one step too many", "steps", HEAT_LOOP, HEAT_LOOP.replace('"])', '"] + 1)'),
        finds=found("step-too-many")),
    bug("heat: one step too few", "steps", HEAT_LOOP, HEAT_LOOP.replace("range(", "range(1, "),
        finds=found("step-too-few")),
    bug("heat: dt as the whole time", "steps", 'p["dt"] / p["dx"] ** 2', 'p["dt"] / p["steps"] / p["dx"] ** 2'),
    bug("heat: updates its input", "", "u = (1 - 2 * c)", "u[:] = (1 - 2 * c)", finds=found("changes-its-input")),
    bug("nlse: conjugate convention", "dispersion kerr", FIELD, "_split_step(p, u0.conj())[0].conj()",
        finds=found("opposite-convention")),
    bug("nlse: dispersion's sign", "dispersion", '0.5j * p["dispersion"]', '-0.5j * p["dispersion"]',
        finds=found("setting-negated", key="dispersion")),
    bug("nlse: ω without 2π", "dispersion", "2 * np.pi * np.fft", "np.fft", finds=found("omega-lacks-two-pi")),
    bug("nlse: frequencies for even grids only", "dispersion", OMEGA,
        '2 * np.pi * np.fft.ifftshift(np.arange(N := len(p["grid"])) - N / 2) / (N * p["dx"])',
        finds=found("only-odd-grids")),
    bug("nlse: inverse FFT without 1/N", "dispersion", DISPERSED, f"len(u) * {DISPERSED}",
        finds=found("inverse-fft-unnormalised")),
    bug("nlse: dispersion fixed at 1", "dispersion", '0.5j * p["dispersion"]', "0.5j",
        finds=found("setting-ignored", key="dispersion")),
    bug("nlse: two whole Kerr steps", "kerr", KERR, '1j * p["nonlinearity"]',
        finds=found("setting-doubled", key="nonlinearity")),
    bug("nlse: nonlinearity fixed at 1", "kerr", KERR, "0.5j", finds=found("setting-ignored", key="nonlinearity")),
    bug("nlse: modulus not squared", "kerr", "np.abs(u) ** 2", "np.abs(u)"),
    bug("nlse: second half step left out", "kerr", f"_kerr(p, {DISPERSED})", DISPERSED),
    bug("nlse: first-order splitting", "splitting", f"_kerr(p, {DISPERSED})",
        DISPERSED.replace("half", "_kerr(p, half)"), finds=found("beside-our-splitting", ours=found("kerr-outside"))),
    bug("nlse: stale power in the second half", "splitting", f"_kerr(p, {DISPERSED})",
        f'{DISPERSED} * np.exp(0.5j * p["dt"] * p["nonlinearity"] * abs(u) ** 2)', finds=found("splitting-of-order")),
    bug("nlse: one step too few", "steps", FIBRE_LOOP, FIBRE_LOOP.replace("range(", "range(1, "),
        finds=found("step-too-few")),

    bug("heat: gradient without its 2", "residual", "2 * _diffuse", "_diffuse", finds=found("factor", value=0.5)),
    bug("heat: residual's sign", "residual", "_diffuse(p, u0) - y", "y - _diffuse(p, u0)",
        finds=found("factor", value=-1.0)),
    bug("nlse: mean, not sum", "residual", "2 * (field - y)", "2 * (field - y) / len(y)",
        finds=found("factor-inverse-samples")),
    bug("nlse: jax.grad's conjugate", "residual", "    return z\n", "    return z.conj()\n",
        finds=found("gradient-conjugated")),
    bug("nlse: Wirtinger derivative", "residual", "2 * (field - y)", "field - y", finds=found("factor-wirtinger")),
    bug("nlse: y conjugated", "residual", "2 * (field - y)", "2 * (field - y.conj())"),
    bug("heat: adjoint one step short", "adjoint", HEAT_GRADIENT,
        '2 * _diffuse(p | {"steps": p["steps"] - 1}, _diffuse(p, u0) - y)', finds=found("adjoint-too-short")),
    bug("nlse: derivative of abs at 0", "adjoint", "    return z\n", "    return z * np.abs(u0) / np.abs(u0)\n",
        finds=found("nan-at-zero")),
    bug("nlse: back-propagation as the adjoint", "adjoint", "z + 2 * angle * (v.conj() * z).imag * v", "z",
        finds=found("adjoint-lacks-cross-term")),
    bug("nlse: tape read forwards", "adjoint", "    while tape:", "    tape.reverse()\n    while tape:"),

    bug("the paper's printed sign factor", "parity", CHECKS, _PRINTED + CHECKS, finds=found("misprinted-sign")),
    bug("dividing by the state", "parity", OTHERS, "d / s[j]", finds=found("nan-at-zero")),
    bug("an epsilon under the division", "parity", OTHERS, "d / (s[j] + 1e-30)", finds=found("wrong-at-zero")),
    bug("parity term without its 2", "parity", '2 * p["beta"]', 'p["beta"]',
        finds=found("term-scaled", term="parity", factor=0.5)),
    bug("H read by columns", "parity", 'in p["H"]:', 'in p["H"].ravel().reshape(p["H"].shape, order="F"):',
        finds=found("matrix-read-by-columns")),
    bug("last check left out", "parity", 'in p["H"]:', 'in p["H"][:-1]:', finds=found("checks-left-out")),
    bug("alpha left out", "bipolar", '4 * p["alpha"]', "4", finds=found("setting-ignored", key="alpha")),
    bug("bipolar term without its s", "bipolar", "(s**2 - 1) * s", "(s**2 - 1)"),

    bug("1-based sample index", "pulse_sample", INDEX, INDEX + " + 1", finds=found("sample-one-above")),
    bug("nearest sample", "pulse_sample", "np.floor(", "np.round(", finds=found("sample-nearest")),
    bug("bare floor", "pulse_sample", " + 1e-9)", ")", finds=found("sample-bare-floor")),
    bug("gradient_scale left out", "loss_term", 'p["gradient_scale"] * ', "",
        finds=found("setting-ignored", key="gradient_scale")),
    bug("imaginary part of z", "loss_term", "y).real[", "y).imag["),
    bug("z always at s0", "loss_term", "waveform(p, s), y)", "waveform(p, s0), y)"),
    bug("gamma left out", "potential_term", 'p["gamma"] * ', "", finds=found("setting-ignored", key="gamma")),
    bug("h's sign", "potential_term", 'g + p["gamma"]', 'g - p["gamma"]'),
    bug("ascent", "update", 's - p["step_size"]', 's + p["step_size"]'),
    bug("states clipped", "update", "states.append(s)", "states.append(s := s.clip(-1, 1))"),
    bug("falling step size", "update", 's - p["step_size"]', 's - p["step_size"] / len(states)'),
    bug("states transposed", "", "np.array(states)", "np.array(states).T", finds=found("states-transposed")),
    bug("s0 left out", "update", "s0, [s0]", "s0, []", finds=found("first-row-missing")),
    bug("states stored by reference", "update", "states.append(s)", "states[1:] = [s] * len(states)",
        finds=found("states-shared")),
]
_PAIRS = [
    ("no 2 in the pulse's exponent", "grid one cell early"),
    ("sech pulses", "last pulse left out"),
    ("heat: periodic ends", "heat: sweep in place"),
    ("heat: dx not squared", "heat: one step too many"),
    ("heat: dx not squared", "heat: adjoint one step short"),
    ("nlse: inverse FFT without 1/N", "nlse: modulus not squared"),
    ("nlse: ω without 2π", "nlse: first-order splitting"),
    ("nlse: dispersion's sign", "nlse: back-propagation as the adjoint"),
    ("nlse: one step too few", "nlse: two whole Kerr steps"),
    ("nlse: jax.grad's conjugate", "nlse: back-propagation as the adjoint"),
    ("nlse: two whole Kerr steps", "nlse: Wirtinger derivative"),
    ("alpha left out", "H read by columns"),
    ("nearest sample", "gradient_scale left out"),
    ("gamma left out", "gradient_scale left out"),
    ("h's sign", "states clipped"),
    ("pulse width not squared", "1-based sample index"),
]
# fmt: on

NAMED = {one.name: one for one in _ALONE}
BUGS = [*_ALONE, *(NAMED[first] + NAMED[second] for first, second in _PAIRS)]
