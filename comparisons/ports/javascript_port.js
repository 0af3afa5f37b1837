// A right port in JavaScript, which uses nothing that docs/ports.md does not say. Check it with:
//     pdecode parity --command "node javascript_port.js" --extras ends,sensors,laplacian,unstable
// A field is {re, im}. On heat its imaginary part stays 0.
"use strict";

const zeros = (N) => ({ re: new Float64Array(N), im: new Float64Array(N) });
const copy = (u) => ({ re: Float64Array.from(u.re), im: Float64Array.from(u.im) });

function waveform(p, s) {
  const u = zeros(p.grid.length);
  for (let k = 0; k < p.grid.length; k++) {
    for (let j = 0; j < s.length; j++) {
      const distance = (p.grid[k] - p.positions[j]) / p.pulse_width;
      u.re[k] += s[j] * Math.exp(-0.5 * distance * distance);
    }
  }
  return u;
}

function diffuse(p, u, left, right) {
  const c = (p.diffusivity * p.dt) / p.dx ** 2, old = u.re, last = old.length - 1;
  const re = old.map((x, k) => (1 - 2 * c) * x + c * ((k ? old[k - 1] : left) + (k < last ? old[k + 1] : right)));
  return { re, im: u.im };
}

// The discrete Fourier transform of any length, split at its least prime factor.
function transform(u, sign) {
  const N = u.re.length, out = zeros(N);
  if (N === 1) return u;
  let radix = 2;
  while (N % radix) radix++;
  for (let r = 0; r < radix; r++) {
    const every = (x) => new Float64Array(N / radix).map((_, k) => x[radix * k + r]);
    const part = transform({ re: every(u.re), im: every(u.im) }, sign);
    for (let m = 0; m < N; m++) {
      const angle = (sign * 2 * Math.PI * ((r * m) % N)) / N, k = m % (N / radix);
      out.re[m] += part.re[k] * Math.cos(angle) - part.im[k] * Math.sin(angle);
      out.im[m] += part.re[k] * Math.sin(angle) + part.im[k] * Math.cos(angle);
    }
  }
  return out;
}

// Each value times scale exp(i angle(k)).
function turned(u, angle, scale = 1) {
  const out = zeros(u.re.length);
  for (let k = 0; k < u.re.length; k++) {
    const cos = scale * Math.cos(angle(k)), sin = scale * Math.sin(angle(k));
    out.re[k] = u.re[k] * cos - u.im[k] * sin;
    out.im[k] = u.re[k] * sin + u.im[k] * cos;
  }
  return out;
}

function disperse(p, u, dt) {
  const N = u.re.length, omega = (m) => (2 * Math.PI * (2 * m < N ? m : m - N)) / (N * p.dx);
  return transform(turned(transform(u, -1), (m) => (p.dispersion * omega(m) ** 2 * dt) / 2, 1 / N), 1);
}

const power = (u, k) => u.re[k] ** 2 + u.im[k] ** 2;
const kerr = (p, u, dt) => turned(u, (k) => p.nonlinearity * dt * power(u, k));

function kerrBack(p, z, v, dt) {
  const a = p.nonlinearity * dt, w = copy(z);
  for (let k = 0; k < v.re.length; k++) {
    const cross = 2 * a * (v.re[k] * z.im[k] - v.im[k] * z.re[k]);
    w.re[k] += cross * v.re[k];
    w.im[k] += cross * v.im[k];
  }
  return turned(w, (k) => -a * power(v, k));
}

// The pieces of one fibre step, each with its share of dt.
const PIECES = [["kerr", 0.5], ["dispersion", 1], ["kerr", 0.5]];

function propagate(p, u, tape = []) {
  for (let step = 0; step < p.steps; step++) {
    if (p.kind === "heat") {
      u = diffuse(p, u, p.left_end?.[step] ?? 0, p.right_end?.[step] ?? 0);
      continue;
    }
    for (const [piece, share] of PIECES) {
      if (piece === "kerr") tape.push((u = kerr(p, u, share * p.dt)));
      else u = disperse(p, u, share * p.dt);
    }
  }
  return u;
}

// For each reading, its samples and their weights.
function readings(p) {
  if (!p.sensors) return Array.from(p.grid, (_, k) => [[k, 1]]);
  return Array.from(p.sensors, (place) => {
    const cell = (place - p.grid[0]) / p.dx, k = Math.min(Math.floor(cell), p.grid.length - 2);
    return [[k, 1 - (cell - k)], [k + 1, cell - k]];
  });
}

function lossGradient(p, u0, y) {
  const tape = [], u = propagate(p, u0, tape), slope = p.noise === "laplacian" ? Math.sign : (r) => 2 * r;
  let z = zeros(u.re.length);
  readings(p).forEach((weights, i) => {
    for (const part of ["re", "im"]) {
      const reading = weights.reduce((sum, [k, weight]) => sum + weight * u[part][k], 0);
      for (const [k, weight] of weights) z[part][k] += weight * slope(reading - y[part][i]);
    }
  });
  for (let back = 0; back < p.steps; back++) {
    if (p.kind === "heat") {
      z = diffuse(p, z, 0, 0);
      continue;
    }
    for (const [piece, share] of [...PIECES].reverse()) {
      z = piece === "kerr" ? kerrBack(p, z, tape.pop(), share * p.dt) : disperse(p, z, -share * p.dt);
    }
  }
  return z;
}

function potentialGradient(p, s) {
  const h = s.map((x) => 4 * p.alpha * (x * x - 1) * x);
  for (const row of p.H) {
    const members = [...row.keys()].filter((j) => row[j]), before = [1];
    for (const j of members) before.push(before.at(-1) * s[j]);
    for (let i = members.length - 1, after = 1; i >= 0; after *= s[members[i--]]) {
      h[members[i]] += 2 * p.beta * (before.at(-1) - 1) * before[i] * after;
    }
  }
  return h;
}

function trajectory(p, y, s0) {
  const samples = Array.from(p.positions, (place) => Math.floor((place - p.grid[0]) / p.dx + 1e-9));
  const states = [s0];
  for (let iteration = 0; iteration < p.iterations; iteration++) {
    const s = states.at(-1), z = lossGradient(p, waveform(p, s), y), h = potentialGradient(p, s);
    states.push(s.map((x, j) => x - p.step_size * (p.gradient_scale * z.re[samples[j]] + p.gamma * h[j])));
  }
  return states;
}

// The rest speaks the pipe protocol.

const matrix = (rows) => `result real ${rows.length} ${rows[0].length}\n${rows.map((row) => row.join(" ")).join(" ")}`;
const field = (u) => `result complex 1 ${u.re.length}\n${Array.from(u.re, (x, k) => `${x} ${u.im[k]}`).join(" ")}`;
const STAGES = {
  waveform: (p) => matrix([waveform(p, p.s).re]),
  propagate: (p) => field(propagate(p, p.u0)),
  loss_gradient: (p) => field(lossGradient(p, p.u0, p.y)),
  potential_gradient: (p) => matrix([potentialGradient(p, p.s)]),
  trajectory: (p) => matrix(trajectory(p, p.y, p.s0)),
};
const VECTORS = ["s", "s0", "grid", "positions", "sensors", "left_end", "right_end"];

function parsed([name, type, rows, columns], words) {
  if (type === "text") return words[0];
  const x = Float64Array.from(words, Number);
  if (name === "H") return Array.from({ length: rows }, (_, i) => x.subarray(i * columns, (i + 1) * columns));
  if (type === "complex") return { re: x.filter((_, k) => k % 2 === 0), im: x.filter((_, k) => k % 2 === 1) };
  if (name === "u0" || name === "y") return { re: x, im: new Float64Array(x.length) };
  return VECTORS.includes(name) ? x : x[0];
}

let lines = [];
console.log("pdecode 1", ...Object.keys(STAGES));
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  lines.push(line.trim().split(" "));
  const [[stage, count], ...rest] = lines, p = {};
  if (rest.length < 2 * count) return;
  lines = [];
  for (let i = 0; i < rest.length; i += 2) p[rest[i][0]] = parsed(rest[i], rest[i + 1]);
  try {
    console.log(STAGES[stage](p));
  } catch (failure) {
    console.log("error", failure.message);
  }
});
