% Serves the functions of an Octave port over the pipe protocol: octave-cli host.m PORT.
% The port is read first, since it may begin with `clear all`. One that speaks the protocol itself does so here.
crash_dumps_octave_core(false);
try
  pdecode_port = make_absolute_filename(argv(){end});
  if isfolder(pdecode_port)
    addpath(pdecode_port);
  else
    addpath(fileparts(pdecode_port));
    pdecode_code = regexprep(fileread(pdecode_port), '^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$|^\s*[%#][^\n]*', "", "lineanchors");
    if isempty(regexp(pdecode_code, '^\s*function\W', "once"))
      source(pdecode_port);
    elseif isempty(regexp(pdecode_port, '[\\/](waveform|propagate|(loss|potential)_gradient|trajectory)\.m$', "once"))
      % `source` would call the first function. One that has its file's name is found on the path instead.
      eval(["1; " fileread(pdecode_port)]);
    end
  end
catch failure
  printf("\nerror it cannot be loaded: %s\n", regexprep(failure.message, '\s+', " "));
  exit(0);
end

function [name, value] = pdecode_variable()
  % fscanf, because fgetl waits for a character past the end of its line.
  name = fscanf(stdin, "%s", 1);
  kind = fscanf(stdin, "%s", 1);
  shape = fscanf(stdin, "%d", 2)';
  if strcmp(kind, "text")
    value = fscanf(stdin, "%s", 1);
  elseif prod(shape) == 0
    value = [];
  elseif strcmp(kind, "complex")
    parts = fscanf(stdin, "%f", 2 * prod(shape));
    value = complex(parts(1:2:end), parts(2:2:end));
  else
    value = fscanf(stdin, "%f", prod(shape));
  end
  if strcmp(name, "H") || shape(1) != 1
    value = reshape(value, fliplr(shape)).';
  end
end

function text = pdecode_answer(stage, names, p)
  inputs = cellfun(@(name) p.(name), names, "UniformOutput", false);
  try
    output = feval(stage, rmfield(p, names), inputs{:});
  catch failure
    place = sprintf(" in %s at line %d", failure.stack(1).name, failure.stack(1).line);
    text = sprintf("error it raised an error%s: %s", place, regexprep(failure.message, '\s+', " "));
    return
  end
  if !isnumeric(output) || ndims(output) > 2
    text = sprintf("error it returned %s %s, not a matrix of numbers", mat2str(size(output)), class(output));
    return
  end
  values = double(full(output)).'(:).';
  if iscomplex(output)
    text = sprintf("result complex %d %d\n%s", size(output), sprintf("%.17g ", [real(values); imag(values)]));
  else
    text = sprintf("result real %d %d\n%s", size(output), sprintf("%.17g ", values));
  end
end

function pdecode_serve()
  inputs = struct("waveform", {{"s"}}, "propagate", {{"u0"}}, "loss_gradient", {{"u0", "y"}}, ...
                  "potential_gradient", {{"s"}}, "trajectory", {{"y", "s0"}});
  stages = fieldnames(inputs)';
  found = stages(cellfun(@(stage) any(exist(stage) == [2, 3, 103]), stages));
  if isempty(found)
    printf("\nerror it has no stage to check; define any of: %s\n", strjoin(stages, ", "));
    return
  end
  % From here on, whatever the port prints goes to standard error.
  printf("\n");
  fflush(stdout);
  answers = tmpfile();
  dup2(stdout, answers);
  dup2(stderr, stdout);
  fprintf(answers, "pdecode 1 %s\n", strjoin(found));
  fflush(answers);
  while !isempty(stage = fscanf(stdin, "%s", 1))
    p = struct();
    for i = 1:fscanf(stdin, "%d", 1)
      [name, value] = pdecode_variable();
      p = setfield(p, strsplit(name, "."){:}, value);
    end
    text = pdecode_answer(stage, inputs.(stage), p);
    fflush(stdout);
    fprintf(answers, "%s\n", text);
    fflush(answers);
  end
end

pdecode_serve();
