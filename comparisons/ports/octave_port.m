% A right port in GNU Octave. Check it with: pdecode parity --against octave_port.m
1;

function u = waveform(p, s)
  u = exp(-(p.grid - p.positions') .^ 2 / (2 * p.pulse_width ^ 2)) * s;
end

function [u, z] = solve(p, u, y)
  % The last field and, when y is given, the loss gradient.
  N = numel(u);
  if strcmp(p.kind, "heat")
    c = p.diffusivity * p.dt / p.dx ^ 2;
    Q = toeplitz([1 - 2 * c, c, zeros(1, N - 2)]) ^ p.steps;
    u = Q * u;
    if nargin > 2, z = 2 * Q' * (u - y); end
    return
  end
  w = 2 * pi / (N * p.dx) * [0:ceil(N / 2) - 1, -floor(N / 2):-1]';
  D = exp(0.5i * p.dispersion * p.dt * w .^ 2);
  a = p.nonlinearity * p.dt / 2;
  turn = @(v, angle) exp(1i * angle * abs(v) .^ 2);
  for k = 1:p.steps
    early{k} = u .* turn(u, a);
    u = ifft(D .* fft(early{k}));
    u = late{k} = u .* turn(u, a);
  end
  if nargin > 2
    back = @(z, v) (z + 2 * a * imag(conj(v) .* z) .* v) .* turn(v, -a);
    z = 2 * (u - y);
    for k = p.steps:-1:1
      z = back(ifft(conj(D) .* fft(back(z, late{k}))), early{k});
    end
  end
end

function u = propagate(p, u0)
  u = solve(p, u0);
end

function z = loss_gradient(p, u0, y)
  [~, z] = solve(p, u0, y);
end

function h = potential_gradient(p, s)
  h = 4 * p.alpha * (s .^ 2 - 1) .* s;
  for i = 1:rows(p.H)
    A = find(p.H(i, :));
    for j = A
      h(j) += 2 * p.beta * (prod(s(A)) - 1) * prod(s(A(A != j)));
    end
  end
end

function states = trajectory(p, y, s)
  samples = 1 + floor((p.positions - p.grid(1)) / p.dx + 1e-9);
  states = s';
  for k = 1:p.iterations
    z = loss_gradient(p, waveform(p, s), y);
    s -= p.step_size * (p.gradient_scale * real(z(samples)) + p.gamma * potential_gradient(p, s));
    states(end + 1, :) = s';
  end
end
