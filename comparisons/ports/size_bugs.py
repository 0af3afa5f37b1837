"""Bugs that pass on small cases. `finds` has the size from which each shows, as worked out from its edit."""

from functools import partial

from mutation import bug
from pdecode.parity.diagnosis.findings import found

js, c = (partial(bug, port=name) for name in ("javascript_port.js", "c_port.c"))

_SAMPLES = "const samples = Array.from("
_STEPS = "for (let step = 0; step < p.steps; step++)"
_MEMBERS = "[...row.keys()].filter((j) => row[j])"
_H = "p.gamma * h[j])));"

# fmt: off
BUGS = [
    js("the pulses' samples in bytes", "pulse_sample", _SAMPLES, "const samples = Uint8Array.from(",
       finds=found("from-samples", value=257)),
    js("only the last 32 fields are kept", "adjoint", "tape.pop()", "(tape.length > 1 ? tape.pop() : tape[0])",
       "  let z = zeros", "  tape.splice(0, tape.length - 32);\n  let z = zeros", finds=found("from-steps", value=17)),
    js("the pulses' samples in 16 bits", "pulse_sample", _SAMPLES, "const samples = Int16Array.from(",
       finds=found("from-samples", value=32_769)),
    js("checks as masks of 32 bits", "parity", _MEMBERS,
       "((mask) => [...row.keys()].filter((j) => (mask >> j) & 1))(row.reduce((m, x, j) => m | (x << j), 0))",
       finds=found("from-n", value=33)),
    js("a check's members in bytes", "parity", _MEMBERS, f"Uint8Array.from({_MEMBERS})",
       finds=found("from-n", value=257)),
    js("room for 24 members of a check", "parity", _MEMBERS, _MEMBERS + ".slice(0, 24)",
       finds=found("from-weight", value=25)),
    js("room for 64 checks", "parity", "of p.H)", "of p.H.slice(0, 64))", finds=found("from-rows", value=65)),
    js("room for 128 pulses", "sum", "j < s.length;", "j < Math.min(s.length, 128);", finds=found("from-n", value=129)),
    js("pulses in a window of 64 samples each way", "pulse_shape", "      u.re[k] += s[j]",
       "      if (Math.abs(p.grid[k] - p.positions[j]) <= 64 * p.dx) u.re[k] += s[j]",
       finds=found("from-samples", value=66)),
    js("the number of steps in a byte", "steps", "step < p.steps;", "step < (p.steps & 255);",
       "back < p.steps;", "back < (p.steps & 255);", finds=found("from-steps", value=256)),
    js("steps counted by adding dt", "steps", _STEPS,
       "for (let step = 0, t = 0; t < p.steps * p.dt; step++, t += p.dt)", finds=found("steps-from-time")),
    js("mode numbers in signed bytes", "dispersion", "(2 * m < N ? m : m - N)",
       "(((2 * m < N ? m : m - N) << 24) >> 24)", finds=found("from-samples", value=258)),
    js("heat on the first 1,024 samples only", "stencil", "(x, k) => (1 - 2 * c)",
       "(x, k) => k >= 1024 ? x : (1 - 2 * c)", finds=found("from-samples", value=1_025)),
    js("states in a ring of 64 rows", "update", "  return states;",
       "  return states.map((_, k) => states[k + 64 * Math.floor((states.length - 1 - k) / 64)]);",
       finds=found("from-iterations", value=64)),
    js("the step size is halved after 50 iterations", "update", "x - p.step_size *",
       "x - (iteration < 50 ? 1 : 0.5) * p.step_size *", finds=found("from-iterations", value=51)),
    js("it stops once it has converged", "update", _H,
       _H + "\n    if (states.at(-1).every((x, j) => Math.abs(x - s[j]) < 1e-6)) states[iteration + 1] = s;"),
    js("states clipped at 2", "update", _H, _H[:-2] + ".map((x) => Math.max(-2, Math.min(2, x))));"),
    js("z clipped at 100", "loss_term", "z.re[samples[j]]", "Math.max(-100, Math.min(100, z.re[samples[j]]))"),
    c("C: a table of 512 roots", "dispersion", "roots[k * i % N]", "roots[k * i % N % 512]",
      finds=found("from-samples", value=513)),
    c("C: k · i in 16 bits", "dispersion", "roots[k * i % N]", "roots[(unsigned short)(k * i) % N]",
      finds=found("from-samples", value=257)),
    c("C: a row's offset in 16 bits", "parity", "p->H + i * p->n", "p->H + (unsigned short)(i * p->n)"),
    c("C: it aborts past 1,000 samples", "", "    memcpy(u, u0,",
      "    if (p->samples > 1000) abort();\n    memcpy(u, u0,", finds=found("from-samples", value=1_001)),
    bug("NumPy: the way back in float32 past 100 steps", "adjoint", "    while tape:",
        "    tape = [v.astype('F') for v in tape] if len(tape) > 200 else tape\n    while tape:",
        finds=found("from-steps", value=101)),
    bug("NumPy: H in int8, and its row sums", "parity", "np.flatnonzero(row)",
        "np.flatnonzero(row)[: abs(int(row.sum(dtype=np.int8)))]", finds=found("from-weight", value=129)),
]
# fmt: on
