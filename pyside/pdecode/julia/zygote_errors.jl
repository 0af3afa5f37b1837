# Saying why Zygote fails on a twin, and on which line if that is certain.

first_line(failure) = first(first(split(sprint(showerror, failure), '\n')), 200)

"From the innermost frame to the outermost one of Zygote's. It is empty if Zygote had no part in the failure."
function frames_inside_zygote(backtrace)
    frames = stacktrace(backtrace)
    outermost = findlast(frame -> occursin("Zygote", string(frame.file)), frames)
    return frames[1:something(outermost, 0)]
end

function some_waveform(p)
    u₀ = sin.(1:length(p["grid"]))
    return get(p, "complex_input", p["kind"] in ("nlse", "link")) ? complex(u₀) : u₀
end

"What Zygote throws on a solver, or `nothing` if it gives a gradient. An error of the solver's own comes out."
function trouble_in_solver(solver, p)
    u₀ = some_waveform(p)
    Base.invokelatest(solver, p, copy(u₀))
    try
        z, = Base.invokelatest(Zygote.gradient, u -> sum(abs2, solver(p, u)), u₀)
        return isnothing(z) ? ErrorException("it finds no way from the waveform to the field") : nothing
    catch failure
        return failure
    end
end

"The innermost file and line of the twin's own code among these frames, or `nothing`."
function place_in_trace(twin, frames)
    own = filter(frame -> dirname(string(frame.file)) == dirname(twin.path) && frame.line > 0, frames)
    return isempty(own) ? nothing : (string(own[1].file), own[1].line)
end

# On its way back, Zygote meets a statement's end before its start. Between the two, the statement's line is open.
const OPEN_LINES = Int[]

statement_start(line) = nothing
statement_end(line, value) = value

function close_line(line)
    isempty(OPEN_LINES) || last(OPEN_LINES) != line || pop!(OPEN_LINES)
    return nothing
end

Zygote.@adjoint! statement_start(line) = nothing, _ -> close_line(line)
Zygote.@adjoint! statement_end(line, value) = value, Δ -> (push!(OPEN_LINES, line); (nothing, Δ))

# The statements inside these macros can be marked. Any other, such as @., might rewrite the marks.
const PLAIN_MACROS = Symbol.(("@doc", "@inbounds", "@inline", "@noinline", "@views", "@simd", "@fastmath"))

macro_name(name) = name isa GlobalRef ? name.name : name

is_signature(code) = Meta.isexpr(code, (:call, :where)) || (Meta.isexpr(code, :(::)) && is_signature(code.args[1]))

is_definition(code) = code.head in (:function, :->) || (code.head == :(=) && is_signature(code.args[1]))

is_assignment(code) = endswith(string(code.head), "=") && !is_definition(code)

is_statement(code) = code isa Expr && (code.head in (:call, :macrocall, :||, :&&) || is_assignment(code))

function is_left_alone(code)
    code.head == :macrocall && return !(macro_name(code.args[1]) in PLAIN_MACROS)
    return code.head in (:struct, :quote, :macro)
end

"The code with each statement of its functions put between the two marks."
function marked(code, is_in_function = false)
    (code isa Expr && !is_left_alone(code)) || return code
    is_in_function |= is_definition(code)
    parts, line = Any[], 0
    for part in code.args
        if part isa LineNumberNode
            line = part.line
        end
        inner = marked(part, is_in_function)
        if !(is_in_function && code.head == :block && line > 0)
            push!(parts, inner)
        elseif Meta.isexpr(inner, :return)
            value = Expr(:call, statement_end, line, inner.args[1])
            push!(parts, Expr(:call, statement_start, line), Expr(:return, value))
        elseif is_statement(inner)
            push!(parts, Expr(:call, statement_start, line), Expr(:call, statement_end, line, inner))
        else
            push!(parts, inner)
        end
    end
    return Expr(code.head, parts...)
end

changes_an_array(failure) = occursin("Mutating arrays", first_line(failure))

"From Julia 1.12, Zygote's traces have no lines of the user's. So a marked copy of the twin must fail in the same way."
function place_by_marking(twin, p, failure)
    empty!(OPEN_LINES)
    again = try
        trouble_in_solver(load_twin(twin.path, false, marked).propagate, p)
    catch
        return nothing
    end
    (isnothing(again) || isempty(OPEN_LINES)) && return nothing
    return first_line(again) == first_line(failure) ? (twin.path, last(OPEN_LINES)) : nothing
end

# An update such as .= or .+=, an assignment to an index, a function that ends in !, or @.
const IN_PLACE = r"\.[-+*/^]?=(?!=)|\]\s*[-+*/^]?=(?!=)|\w!\.?\(|@\."

"The place with its line's text, unless that line cannot be the one at fault."
quoted(::Nothing, failure) = nothing

function quoted((file, line), failure)
    text = strip(get(readlines(file), line, ""))
    changes_an_array(failure) && !occursin(IN_PLACE, text) && return nothing
    return "$(basename(file)) line $line, `$(first(text, 120))`"
end

"The file's name, with the line and its text where those can be told."
function place_of(twin, p, failure, frames)
    place = quoted(place_in_trace(twin, frames), failure)
    if isnothing(place) && !isempty(frames)
        place = quoted(place_by_marking(twin, p, failure), failure)
    end
    return something(place, basename(twin.path))
end

function why_not_differentiable(twin, p, failure, frames)
    place = place_of(twin, p, failure, frames)
    changes_an_array(failure) && return "Zygote cannot differentiate $place, because it changes an array in place"
    return "Zygote cannot differentiate $place: $(first_line(failure))"
end

"The result of `f`, which differentiates the twin. If Zygote cannot, the error starts with `not checked`."
function explaining_zygote(f, twin, p)
    try
        return f()
    catch failure
        frames = frames_inside_zygote(catch_backtrace())
        field = twin.propagate(p, some_waveform(p))  # an error of the solver's own comes out here
        size(field) == size(p["grid"]) || rethrow()
        trouble = isempty(frames) ? trouble_in_solver(twin.propagate, p) : failure
        isnothing(trouble) && rethrow()
        error("not checked: " * why_not_differentiable(twin, p, trouble, frames))
    end
end
