"""Bugs that were written and labelled after the probes were finished, in C, Octave, Julia and Python."""

from functools import partial

from mutation import bug

c, m, jl = (partial(bug, port=name) for name in ("c_port.c", "octave_port.m", "julia_port.jl"))
torch = partial(bug, port="torch_port.py")

_C_STEP = "        half_kerr(p, u);\n        disperse(p, p->dt, u);\n        half_kerr(p, u);\n"
_C_BACK = "        disperse(p, -p->dt, z);\n"
_C_SUM = "            if (check[j]) h[j] +="
_C_UPDATE = "s[p->n + j] = s[j] - p->step_size * (p->gradient_scale * creal(z[sample]) + p->gamma * h[j]);"
_M_Q = "Q = toeplitz([1 - 2 * c, c, zeros(1, N - 2)]) ^ p.steps;"
_M_T = "toeplitz([1 - 2 * c, c, zeros(1, N - 2)])"
_M_W = "[0:ceil(N / 2) - 1, -floor(N / 2):-1]'"
_M_UPDATE = "s -= p.step_size * (p.gradient_scale * real(z(samples)) + p.gamma * potential_gradient(p, s));"
_M_PULSES = "exp(-(p.grid - p.positions') .^ 2 / (2 * p.pulse_width ^ 2))"
_PY_UPDATE = 's = s - p["step_size"] * (g + p["gamma"] * potential_gradient(p, s))'

# fmt: off
_ALONE = [
    c("C: -1/2 in integers", "pulse_shape", "exp(-0.5 * distance", "exp(-1 / 2 * distance"),
    c("C: integer abs of the distance", "pulse_shape", "distance * distance)", "abs((int)distance) * fabs(distance))"),
    c("C: = for += over the pulses", "sum", "u0[i] += s[j]", "u0[i] = s[j]"),
    c("C: pulses counted from 1", "sum", "int j = 0; j < p->n; j++) {\n            double distance",
      "int j = 1; j < p->n; j++) {\n            double distance"),
    c("C: cell centres for grid points", "pulse_position", "p->grid[i] - p->pos", "p->grid[i] + p->dx / 2 - p->pos"),
    c("C: positions cut to integers", "pulse_position", "- p->positions[j]) / p->pulse",
      "- (int)p->positions[j]) / p->pulse"),
    c("C: dx / dx * dx", "stencil", "/ (p->dx * p->dx)", "/ p->dx * p->dx"),
    c("C: left is the new value", "stencil", "left = here;", "left = u[i];"),
    c("C: the last sample is skipped", "ends", "i < p->samples; i++) {\n        double complex here",
      "i < p->samples - 1; i++) {\n        double complex here"),
    c("C: the right end is insulated", "ends", "u[i + 1] : 0", "u[i + 1] : u[i]"),
    c("C: <= in the loop over steps", "steps", "step < p->steps", "step <= p->steps"),
    c("C: steps taken in pairs", "steps", "step < p->steps", "step < p->steps / 2 * 2"),
    c("C: no negative frequencies", "dispersion", "(2 * k < N ? k : k - N)", "k"),
    c("C: π as 3.14159", "dispersion", "w = 2 * M_PI", "w = 2 * 3.14159"),
    c("C: both transforms forwards", "dispersion", "transform(N, 1,", "transform(N, -1,"),
    c("C: power from the real part", "kerr", " + cimag(v) * cimag(v)", ""),
    c("C: Kerr without its I", "kerr", "u[i] *= cexp(I * p->nonlinearity * power(u[i]) * p->dt / 2)",
      "u[i] *= cexp(-fabs(p->nonlinearity) * power(u[i]) * p->dt / 2)"),
    c("C: dispersion outside, Kerr inside", "splitting", _C_STEP,
      "disperse(p, p->dt / 2, u); half_kerr(p, u); half_kerr(p, u); disperse(p, p->dt / 2, u);\n"),
    c("C: residual of real parts", "residual", "2 * (u[i] - y[i])", "2 * creal(u[i] - y[i])"),
    c("C: residual adds y", "residual", "2 * (u[i] - y[i])", "2 * (u[i] + y[i])"),
    c("C: adjoint loop ends early", "adjoint", "back > 0", "back > 1"),
    c("C: z dispersed forwards", "adjoint", _C_BACK, _C_BACK.replace("-p->dt", "p->dt")),
    c("C: field not taken back", "adjoint", "        disperse(p, -p->dt, u);\n", ""),
    c("C: cube for s³ − s", "bipolar", "(s[j] * s[j] - 1) * s[j]", "(s[j] * s[j] * s[j] - 1)"),
    c("C: H's stride is its height", "parity", "p->H + i * p->n", "p->H + i * (p->checks < p->n ? p->checks : p->n)"),
    c("C: every symbol in every check's sum", "parity", _C_SUM, "            h[j] +="),
    c("C: own symbol among the others", "parity", "check[k] && k != j", "check[k]"),
    c("C: sample rounded up", "pulse_sample", "(int)floor(", "(int)ceil("),
    c("C: z indexed by symbol", "pulse_sample", "* creal(z[sample])", "* creal(z[j])"),
    c("C: modulus of z", "loss_term", "* creal(z[sample])", "* cabs(z[sample])"),
    c("C: beta for gamma", "potential_term", "p->gamma * h[j]", "p->beta * h[j]"),
    c("C: h of the first state", "potential_term", "potential_gradient(p, s, h);", "potential_gradient(p, s0, h);"),
    c("C: last iteration not made", "update", "states + p->iterations * p->n", "states + (p->iterations - 1) * p->n"),
    c("C: each step from s0", "update", "s[p->n + j] = s[j] -", "s[p->n + j] = s0[j] -"),
    c("C: state through tanh", "update", _C_UPDATE, _C_UPDATE + " s[p->n + j] = tanh(s[p->n + j]);"),

    m("Octave: 2 inside the square", "pulse_shape", "(2 * p.pulse_width ^ 2)", "(2 * p.pulse_width) ^ 2"),
    m("Octave: Lorentzian pulses", "pulse_shape", _M_PULSES,
      "(1 ./ (1 + ((p.grid - p.positions') / p.pulse_width) .^ 2))"),
    m("Octave: linspace with the wrong end", "pulse_position", "(p.grid - p.positions')",
      "(linspace(p.grid(1), p.grid(end) + p.dx, numel(p.grid))' - p.positions')"),
    m("Octave: waveform scaled to its peak", "sum", "^ 2)) * s;", "^ 2)) * s; u /= max([abs(u); realmin]);"),
    m("Octave: .^ for the matrix power", "steps", "]) ^ p.steps", "]) .^ p.steps"),
    m("Octave: implicit Euler", "stencil", _M_Q, "Q = inv(toeplitz([1 + 2 * c, -c, zeros(1, N - 2)])) ^ p.steps;"),
    m("Octave: 1 − c on the diagonal", "stencil", "[1 - 2 * c, c,", "[1 - c, c,"),
    m("Octave: first and last rows of the identity", "ends", _M_Q,
      f"Q = {_M_T}; I = eye(N); Q([1, N], :) = I([1, N], :); Q = Q ^ p.steps;"),
    m("Octave: centred frequencies, not shifted", "dispersion", _M_W, "(-floor(N / 2):ceil(N / 2) - 1)'"),
    m("Octave: window of N − 1 cells", "dispersion", "(N * p.dx)", "((N - 1) * p.dx)"),
    m("Octave: Nyquist mode zeroed", "dispersion", "  D = exp(", "  if !mod(N, 2), w(N / 2 + 1) = 0; end\n  D = exp("),
    m("Octave: Kerr three times too strong", "kerr", "p.nonlinearity * p.dt / 2", "p.nonlinearity * p.dt * 3 / 2"),
    m("Octave: norm for abs", "kerr", "abs(v) .^ 2", "norm(v) .^ 2"),
    m("Octave: residual times dx", "residual", "    z = 2 * (u - y);", "    z = 2 * p.dx * (u - y);"),
    m("Octave: the inverse for the transpose", "adjoint", "2 * Q' * (u - y)", "2 * pinv(Q, 1e-3) * (u - y)"),
    m("Octave: tapes swapped", "adjoint", "late{k}))), early{k})", "early{k}))), late{k})"),
    m("Octave: sum for prod", "parity", "(prod(s(A)) - 1)", "(sum(s(A)) - 1)"),
    m("Octave: abs for the square", "bipolar", "(s .^ 2 - 1)", "(abs(s) - 1)"),
    m("Octave: z interpolated", "pulse_sample", "real(z(samples))", "interp1(p.grid, real(z), p.positions)"),
    m("Octave: the 1 is not added", "pulse_sample", "samples = 1 + floor", "samples = floor"),
    m("Octave: waveform of the decisions", "loss_term", "waveform(p, s), y)", "waveform(p, sign(s)), y)"),
    m("Octave: loss step, then potential step", "update", _M_UPDATE,
      "s -= p.step_size * p.gradient_scale * real(z(samples)); s -= p.step_size * p.gamma * potential_gradient(p, s);"),
    m("Octave: gamma squared", "potential_term", "p.gamma *", "p.gamma ^ 2 *"),

    jl("Julia: pulses of unit energy", "pulse_shape", '["pulse_width"]^2)) * s',
       '["pulse_width"]^2)) * s / (π * p["pulse_width"]^2)^0.25'),
    jl("Julia: circshift for the neighbours", "ends", "[0; u[1:end-1]] + [u[2:end]; 0]",
       "circshift(u, 1) + circshift(u, -1)"),
    jl("Julia: 0:steps", "steps", 'for _ in 1:p["steps"]\n        early', 'for _ in 0:p["steps"]\n        early'),
    jl("Julia: fftfreq given dx for the rate", "dispersion", '/ (N * p["dx"])', '* p["dx"] / N'),
    jl("Julia: transpose for adjoint", "adjoint", "D' * back", "transpose(D) * back"),
    jl("Julia: only the first member gets its share", "parity", "for j in members", "for j in members[1:min(1, end)]"),
    jl("Julia: gradient_scale divides", "loss_term", 'p["gradient_scale"] * real', 'inv(p["gradient_scale"]) * real'),

    torch("PyTorch: pulses in reverse order", "pulse_position", '_tensor(p["positions"])',
          '_tensor(p["positions"]).flip(0)'),
    torch("PyTorch: a drifting kernel", "stencil", "[c, 1 - 2 * c, c]", "[1.1 * c, 1 - 2 * c, 0.9 * c]"),
    torch("PyTorch: |ω|³", "dispersion", "omega**2", "omega.abs() ** 3"),
    torch("PyTorch: u² for |u|²", "kerr", "(u.real**2 + u.imag**2)", "(u.real**2 - u.imag**2)"),
    torch("PyTorch: dispersion last", "splitting", "            if middle:", "            if not middle:"),
    torch("PyTorch: the norm, not its square", "residual", ".real.sum(), u)", ".real.sum().add(1e-300).sqrt(), u)"),
    torch("PyTorch: mean over the symbols", "bipolar", "** 2).sum()", "** 2).mean()"),
    torch("PyTorch: |product − 1|", "parity", "(product - 1) ** 2", "abs(product - 1)"),

    bug("NumPy: symbols clipped before shaping", "sum", ") @ s", ") @ s.clip(-1, 1)"),
    bug("NumPy: at most 5 heat steps", "steps", 'range(p["steps"]):\n        padded',
        'range(min(5, p["steps"])):\n        padded'),
    bug("NumPy: ends held at 1", "ends", "np.pad(u, 1)", "np.pad(u, 1, constant_values=1)"),
    bug("NumPy: Kerr by Euler's method", "kerr", 'u * np.exp(0.5j * p["nonlinearity"]',
        'u * (1 + 0.5j * p["nonlinearity"]'),
    bug("NumPy: real part after the inverse FFT", "dispersion", "np.fft.fft(half)))", "np.fft.fft(half)).real)"),
    bug("NumPy: cross term's sign", "adjoint", "z + 2 * angle", "z - 2 * angle"),
    bug("NumPy: momentum", "update", _PY_UPDATE, _PY_UPDATE + " + 0.5 * (s - states[max(len(states) - 2, 0)])"),
    bug("NumPy: stops at a small step", "update", "        states.append(s)\n",
        "        states.append(s := s if abs(s - states[-1]).max() > 0.05 else states[-1])\n"),
    bug("NumPy: normalized step", "update", _PY_UPDATE,
        's = s - p["step_size"] * (v := g + p["gamma"] * potential_gradient(p, s)) / (np.linalg.norm(v) + 1e-300)'),
    bug("NumPy: gamma grows", "potential_term", 'p["gamma"] * pot', 'len(states) * p["gamma"] * pot'),
]
_PAIRS = [
    ("C: = for += over the pulses", "C: cell centres for grid points"),
    ("C: dx / dx * dx", "C: the right end is insulated"),
    ("C: <= in the loop over steps", "C: left is the new value"),
    ("C: no negative frequencies", "C: power from the real part"),
    ("C: π as 3.14159", "C: dispersion outside, Kerr inside"),
    ("C: residual adds y", "C: adjoint loop ends early"),
    ("C: cube for s³ − s", "C: own symbol among the others"),
    ("C: sample rounded up", "C: beta for gamma"),
    ("C: each step from s0", "C: z indexed by symbol"),
    ("C: the last sample is skipped", "C: h of the first state"),
    ("C: every symbol in every check's sum", "C: modulus of z"),
    ("Octave: Lorentzian pulses", "Octave: linspace with the wrong end"),
    ("Octave: window of N − 1 cells", "Octave: tapes swapped"),
    ("Octave: norm for abs", "Octave: residual times dx"),
    ("Octave: abs for the square", "Octave: the 1 is not added"),
    ("PyTorch: u² for |u|²", "PyTorch: dispersion last"),
    ("NumPy: ends held at 1", "NumPy: at most 5 heat steps"),
    ("NumPy: cross term's sign", "NumPy: momentum"),
]
# fmt: on

_NAMED = {one.name: one for one in _ALONE}
BUGS = [*_ALONE, *(_NAMED[first] + _NAMED[second] for first, second in _PAIRS)]
