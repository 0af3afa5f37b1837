# Serves the functions of a Julia port over the pipe protocol: julia host.jl PORT.
# It may run in the user's own project, so it uses no package. Julia compiles each call of Base that is new to it, at
# every start, so the common paths here avoid the general forms of deepcopy, permutedims and broadcasting.
module Host

Base.Experimental.@compiler_options compile = min optimize = 0 infer = false  # compiling it would take seconds

const INPUTS = [
    "waveform" => ["s"],
    "propagate" => ["u0"],
    "loss_gradient" => ["u0", "y"],
    "potential_gradient" => ["s"],
    "trajectory" => ["y", "s0"],
]
const IS_WATCHED = haskey(ENV, "PDECODE_WATCH")

# These two lie outside this module, and so outside its compiler options.
const COMPLETED = haskey(ENV, "PDECODE_TWIN") ? Base.include(Module(:Twin), ENV["PDECODE_TWIN"]) : nothing
const Reloading = IS_WATCHED ? Base.include(Module(:Watch), joinpath(@__DIR__, "reloading.jl")) : nothing

include("uncalled.jl")

# From here on, whatever the port prints goes to standard error.
function private_answers()
    descriptor = Libc.dup(RawFD(1))
    redirect_stdout(stderr)
    return fdio(Base.cconvert(Cint, descriptor))
end

function typed(reals, kind, element)
    kind == "complex" && return collect(reinterpret(ComplexF64, reals))
    element == "integer" && return convert(Vector{Int}, reals)
    element == "boolean" && return convert(Vector{Bool}, reals)
    return reals
end

"The values come row by row."
function shaped(values, sizes)
    isempty(sizes) && return values[1]
    length(sizes) == 1 && return values
    reversed = reshape(values, reverse(sizes)...)
    length(sizes) == 2 && return collect(transpose(reversed))
    return permutedims(reversed, length(sizes):-1:1)
end

function read_value(header)
    words = split(readline())
    kind = header[2]
    kind == "text" && return String(words[1])
    reals = Float64[parse(Float64, word) for word in words]
    element = kind == "complex" ? kind : header[5]
    sizes = Int[parse(Int, size) for size in header[6:end]]
    return shaped(typed(reals, kind, element), sizes)
end

"Dotted names become dictionaries."
function store!(tree, name, value)
    path = split(name, '.')
    for key in path[1:end-1]
        tree = get!(Dict{String,Any}, tree, String(key))
    end
    tree[String(path[end])] = value
end

"Two copies of a request's variables, so that a change to the one that the port gets will show."
function read_variables(count)
    given, kept = Dict{String,Any}(), Dict{String,Any}()
    for _ in 1:count
        header = split(readline())
        value = read_value(header)
        store!(given, header[1], value)
        store!(kept, header[1], value isa Array ? copy(value) : value)
    end
    return given, kept
end

one_line(failure) = first(join(split(Base.invokelatest(sprint, showerror, failure)), " "), 700)

is_inside(home, port) = home === port || (parentmodule(home) !== home && is_inside(parentmodule(home), port))

# The stages at the file's top level, or in the module that it ends with.
function load(path, port, tell)
    files = String[]
    push!(Base.include_callbacks, (home, file) -> is_inside(home, port) && push!(files, file))
    last = Base.include(port, path)
    home = last isa Module ? last : port
    functions = Dict{String,Any}()
    for (stage, _) in INPUTS
        if Base.invokelatest(isdefined, home, Symbol(stage))
            functions[stage] = Base.invokelatest(getfield, home, Symbol(stage))
        end
    end
    for name in uncalled(files, push!(collect(keys(functions)), "backpropagate"))
        tell("uncalled", name)
    end
    return isnothing(COMPLETED) ? functions : Base.invokelatest(COMPLETED, functions, path, tell)
end

holds(output, type) = eltype(output) <: type || all(x -> x isa type, output)

"A vector of states, as a loop of `push!` leaves them, becomes a matrix with one state a row."
function stacked(states)
    states isa AbstractVector && !isempty(states) || return states
    all(state -> state isa AbstractVector && length(state) == length(first(states)), states) || return states
    return permutedims(reduce(hcat, states; init = similar(first(states), length(first(states)), 0)))
end

function written(output, axes)
    output isa AbstractArray && holds(output, Number) ||
        return "error it returned $(typeof(output)), not an array of numbers"
    ndims(output) == axes || return "error it returned shape $(size(output)), not a $(axes == 1 ? "vector" : "matrix")"
    rows, columns = axes == 1 ? (1, length(output)) : size(output)
    values = axes == 1 ? output : vec(collect(transpose(output)))
    holds(output, Real) && return "result real $rows $columns\n" * join(convert(Vector{Float64}, collect(values)), " ")
    parts = reinterpret(Float64, convert(Vector{ComplexF64}, collect(values)))
    return "result complex $rows $columns\n" * join(parts, " ")
end

function answer(f, stage, p, kept)
    names = Dict(INPUTS)[stage == "settings_gradient" ? "loss_gradient" : stage]
    inputs = Dict{String,Any}()
    for name in names
        inputs[name] = pop!(p, name)
    end
    output = try
        f(p, (inputs[name] for name in names)...)
    catch failure
        message = one_line(failure)
        return "error " * (startswith(message, "not checked: ") ? "" : "it raised ") * message
    end
    for (name, before) in kept
        isequal(before, get(name in names ? inputs : p, name, nothing)) && continue
        return "error it changed its input $(name in names ? name : "p[\"$name\"]"); work on a copy"
    end
    return stage == "trajectory" ? written(stacked(output), 2) : written(output, 1)
end

"Answers requests until the input ends, or until the port is to be loaded again, for which it returns true."
function serve(path, port, say)
    functions = try
        load(path, port, (topic, word) -> say("pdecode-host $topic $word"))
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
        given, kept = read_variables(parse(Int, count))
        say(Base.invokelatest(answer, functions[stage], stage, given, kept))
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
