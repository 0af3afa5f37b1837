# Serves the functions of a Julia port over the pipe protocol: julia host.jl PORT.
# It may run in the user's own project, so it uses no package.
module Host

Base.Experimental.@compiler_options compile = min optimize = 0 infer = false  # compiling it would take seconds

const INPUTS = [
    "waveform" => ["s"],
    "propagate" => ["u0"],
    "loss_gradient" => ["u0", "y"],
    "potential_gradient" => ["s"],
    "trajectory" => ["y", "s0"],
]
const ELEMENTS = Dict("boolean" => Bool, "integer" => Int, "float" => Float64)
const IS_WATCHED = haskey(ENV, "PDECODE_WATCH")

# These two lie outside this module, and so outside its compiler options.
const COMPLETED = haskey(ENV, "PDECODE_TWIN") ? Base.include(Module(:Twin), ENV["PDECODE_TWIN"]) : nothing
const Reloading = IS_WATCHED ? Base.include(Module(:Watch), joinpath(@__DIR__, "reloading.jl")) : nothing

# From here on, whatever the port prints goes to standard error.
function private_answers()
    descriptor = Libc.dup(RawFD(1))
    redirect_stdout(stderr)
    return fdio(Base.cconvert(Cint, descriptor))
end

function read_variable()
    name, kind, _, _, form... = String.(split(readline()))
    words = split(readline())
    kind == "text" && return name => String(words[1])
    reals = Float64[parse(Float64, word) for word in words]
    values = kind == "complex" ? collect(reinterpret(ComplexF64, reals)) : convert(Vector{ELEMENTS[form[1]]}, reals)
    shape = [parse(Int, size) for size in form[2:end]]
    isempty(shape) && return name => values[1]
    length(shape) == 1 && return name => values
    return name => permutedims(reshape(values, reverse(shape)...), length(shape):-1:1)  # they come row by row
end

# Dotted names become dictionaries.
function nested(variables)
    tree = Dict{String,Any}()
    for (name, value) in variables
        path = String.(split(name, '.'))
        branch = foldl((parent, key) -> get!(Dict{String,Any}, parent, key), path[1:end-1]; init = tree)
        branch[path[end]] = value
    end
    return tree
end

one_line(failure) = first(join(split(Base.invokelatest(sprint, showerror, failure)), " "), 700)

# The stages at the file's top level, or in the module that it ends with.
function load(path, port)
    last = Base.include(port, path)
    home = last isa Module ? last : port
    defined = [stage for (stage, _) in INPUTS if Base.invokelatest(isdefined, home, Symbol(stage))]
    functions = Dict{String,Any}(stage => Base.invokelatest(getfield, home, Symbol(stage)) for stage in defined)
    return isnothing(COMPLETED) ? functions : Base.invokelatest(COMPLETED, functions, path)
end

function written(output, axes)
    output isa AbstractArray && all(x -> x isa Number, output) ||
        return "error it returned $(typeof(output)), not an array of numbers"
    ndims(output) == axes || return "error it returned shape $(size(output)), not a $(axes == 1 ? "vector" : "matrix")"
    rows, columns = axes == 1 ? (1, length(output)) : size(output)
    values = vec(ComplexF64.(permutedims(output)))
    all(x -> x isa Real, output) && return "result real $rows $columns\n" * join(real.(values), " ")
    return "result complex $rows $columns\n" * join(reinterpret(Float64, values), " ")
end

function answer(f, stage, variables)
    p = deepcopy(variables)
    names = Dict(INPUTS)[stage == "settings_gradient" ? "loss_gradient" : stage]
    inputs = Dict{String,Any}(name => pop!(p, name) for name in names)
    output = try
        f(p, (inputs[name] for name in names)...)
    catch failure
        message = one_line(failure)
        return "error " * (startswith(message, "not checked: ") ? "" : "it raised ") * message
    end
    for (name, before) in variables
        isequal(before, get(name in names ? inputs : p, name, nothing)) && continue
        return "error it changed its input $(name in names ? name : "p[\"$name\"]"); work on a copy"
    end
    return written(output, stage == "trajectory" ? 2 : 1)
end

"Answers requests until the input ends, or until the port is to be loaded again, for which it returns true."
function serve(path, port, say)
    functions = try
        load(path, port)
    catch failure
        failure
    end
    IS_WATCHED && Reloading.note_packages()
    if !(functions isa Dict)
        say("error it cannot be loaded: " * one_line(functions))
    elseif isempty(functions)
        say("error it has no stage to check; define any of: " * join(first.(INPUTS), ", "))
    else
        say("pdecode 1 " * join(keys(functions), " "))
    end
    while !eof(stdin)
        stage, count = split(readline())
        stage == "reload" && return true
        variables = nested([read_variable() for _ in 1:parse(Int, count)])
        say(Base.invokelatest(answer, functions[stage], stage, variables))
    end
    return false
end

"It exits where a reload could leave old code behind. The checker then starts it anew."
function serve(path)
    answers = private_answers()
    say(text) = (println(answers, text); flush(answers))
    for count in Iterators.countfrom()
        name = count == 1 ? :Port : Symbol(:Port, count)
        port = Core.eval(Main, :(module $name end))
        serve(path, port, say) && Base.invokelatest(Reloading.is_safe, port) || return
    end
end

end

Host.serve(abspath(ARGS[1]))
