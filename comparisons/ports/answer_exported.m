% Answers exported cases with octave_port.m, as a program that cannot be a child process would:
%   pdecode port export cases --format mat
%   octave-cli comparisons/ports/answer_exported.m cases
%   pdecode parity --against cases
source(fullfile(fileparts(mfilename("fullpath")), "octave_port.m"));

folder = argv(){1};
for file = dir(fullfile(folder, "case-*.mat"))'
  p = load(fullfile(folder, file.name));
  out.waveform = waveform(p, p.s);
  out.propagate = propagate(p, p.u0);
  out.loss_gradient = loss_gradient(p, p.u0, p.y);
  out.potential_gradient = potential_gradient(p, p.s);
  out.trajectory = trajectory(p, p.y, p.s0);
  save("-v7", fullfile(folder, strrep(file.name, "case", "out")), "-struct", "out");
end
