# What a twin gets from us once Zygote is loaded: some rules, and an account of where Zygote fails.
# A twin is (; propagate, backpropagate, path, tell). Its project need not name the packages, so none is imported.
module WithZygote

loaded(name) = first(package for (id, package) in Base.loaded_modules if id.name == name)

const Zygote = loaded("Zygote")
const AbstractFFTs = loaded("AbstractFFTs")

include("lent_rules.jl")
include("zygote_errors.jl")

"The solvers at a file's top level, or in the module that it ends with. `backwards` says if both are wanted."
function load_twin(path, backwards, rewrite = identity)
    file = Core.eval(Main, :(module $(gensym(:Twin)) end))
    last = Base.include(rewrite, file, path)
    home = last isa Module ? last : file
    named(name) = Base.invokelatest(isdefined, home, name) ? Base.invokelatest(getfield, home, name) : nothing
    backpropagate = backwards ? named(:backpropagate) : nothing
    return (; propagate = named(:propagate), backpropagate, path, tell = Returns(nothing))
end

function telling_of_rules(f, twin, arguments...)
    empty!(RULES_USED)
    result = f(arguments...)
    for name in RULES_USED
        twin.tell("lent", name)
    end
    return result
end

"One of the port's own stages. If it fails because Zygote cannot follow its solver, the error says where."
function own_stage(f, twin, p, inputs...)
    try
        return telling_of_rules(f, twin, p, inputs...)
    catch failure
        frames = frames_inside_zygote(catch_backtrace())
        isempty(frames) && rethrow()
        if isnothing(twin.propagate) || isnothing(trouble_in_solver(twin.propagate, p))
            error("an error inside Zygote: " * first_line(failure))
        end
        error("an error: " * why_not_differentiable(twin, p, failure, frames))
    end
end

end
