# Saying where in a twin Zygote fails.

"The innermost file and line of the twin's own code among these frames, or `nothing`."
function place_in_trace(twin, frames)
    own = filter(frame -> dirname(string(frame.file)) == dirname(twin.path) && frame.line > 0, frames)
    return isempty(own) ? nothing : (string(own[1].file), own[1].line)
end

"The value of a statement. On its way back through that statement, Zygote sets `reached` to its line."
passing(reached, line, value) = value
Zygote.@adjoint! passing(reached, line, value) = value, Δ -> (reached[] = line; (nothing, nothing, Δ))

is_assignment(code) = endswith(string(code.head), "=") && !Meta.isexpr(code.args[1], (:call, :where, :(::)))

"The code with each assignment and call that is a statement of a block passed through `passing`."
marked(code, reached) = code

function marked(code::Expr, reached)
    code.head in (:struct, :macrocall, :quote, :macro) && return code
    parts, line = Any[], 0
    for part in code.args
        line = part isa LineNumberNode ? part.line : line
        is_marked = code.head == :block && line > 0 && part isa Expr && (part.head == :call || is_assignment(part))
        push!(parts, is_marked ? Expr(:call, passing, reached, line, marked(part, reached)) : marked(part, reached))
    end
    return Expr(code.head, parts...)
end

"From Julia 1.12, Zygote's traces have no lines of the user's. So a copy of the twin that keeps track is run."
function place_by_marking(twin, p, u₀)
    reached = Ref(0)
    try
        solver = load_twin(twin.path, false, code -> marked(code, reached)).propagate
        Base.invokelatest(Zygote.gradient, u -> sum(abs2, solver(p, u)), u₀)
        return nothing
    catch
        return reached[] == 0 ? nothing : (twin.path, reached[])
    end
end

quoted(file, line) = "$(basename(file)) line $line, `$(first(strip(get(readlines(file), line, "")), 120))`"

function why_not_differentiable(twin, p, u₀, failure, frames)
    found = place_in_trace(twin, frames)
    found = isnothing(found) ? place_by_marking(twin, p, u₀) : found
    place = isnothing(found) ? basename(twin.path) : quoted(found...)
    said = first(split(sprint(showerror, failure), '\n'))
    if occursin("Mutating arrays", said)
        return "Zygote cannot differentiate $place, because it changes an array in place; build a new array instead"
    end
    return "Zygote cannot differentiate $place: $(first(said, 200))"
end

"The result of `f`, which differentiates the twin. If that fails where the plain solver runs, the error says where."
function explaining_zygote(f, twin, p)
    try
        return f()
    catch failure
        frames = stacktrace(catch_backtrace())
        outermost = findlast(frame -> occursin("Zygote", string(frame.file)), frames)
        isnothing(outermost) && rethrow()
        link = Link(reference_settings(twin, p))
        u₀ = PDecodeRef.as_field(link.medium, sin.(1:length(p["grid"])))
        propagate(link, u₀)  # an error of the solver's own comes out here
        error("not checked: " * why_not_differentiable(twin, p, u₀, failure, frames[1:outermost]))
    end
end
