# What the host of a Julia port includes to complete a twin: a file with `propagate` and no `trajectory`.
# It may run in the user's own project, so nothing is loaded until a stage is asked for that the twin lacks.

Base.Experimental.@compiler_options compile = min optimize = 0 infer = false  # it only passes calls on

const REFERENCE = Ref{Union{Module,Nothing}}(nothing)  # loaded once, however often the twin is

const SUPPLIED = ("waveform", "loss_gradient", "potential_gradient", "trajectory", "settings_gradient")

"A module with the reference's stages. The reference is inside an installed wheel, or at the top of a checkout."
function reference()
    isnothing(REFERENCE[]) || return REFERENCE[]
    places = joinpath.(@__DIR__, ("..", "../../.."), "julia_ref")
    push!(LOAD_PATH, normpath(first(filter(isdir, places))))
    home = Module()
    foreach(name -> Base.include(home, joinpath(@__DIR__, name)), ("glue.jl", "twin_stages.jl"))
    return REFERENCE[] = home
end

function supplied(twin, stage, arguments...)
    home = try
        reference()
    catch failure
        reason = first(split(sprint(showerror, failure), '\n'))
        advice = "its project needs Zygote, FFTW, ChainRulesCore and PrecompileTools"
        error("not checked: our reference did not load beside the twin ($reason); $advice")
    end
    run = Base.invokelatest(Core.eval(home, :twin_stage), twin, stage)
    return Base.invokelatest(run, arguments...)
end

"A twin's own gradient may need the rules for Zygote that come with the reference."
function with_our_rules(f, arguments...)
    try
        reference()
    catch  # it then has to do without them
    end
    return Base.invokelatest(f, arguments...)
end

"The port's functions, and the reference's in place of those that it lacks."
function completed(functions, path)
    haskey(functions, "propagate") && !haskey(functions, "trajectory") || return functions
    twin = (; propagate = functions["propagate"], backpropagate = nothing, path)
    # No function here is written `function (…)`, since Julia 1.12 takes over a second to parse the first of those.
    stages = Dict{String,Any}()
    for stage in SUPPLIED
        stages[stage] = (arguments...) -> supplied(twin, stage, arguments...)
    end
    for (stage, f) in functions
        stages[stage] = stage == "propagate" ? f : (arguments...) -> with_our_rules(f, arguments...)
    end
    return stages
end

completed
