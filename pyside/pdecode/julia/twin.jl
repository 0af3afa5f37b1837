# What the host of a Julia port includes to complete a twin: a file with `propagate` and no `trajectory`.
# It may run in the user's own project, so nothing is loaded until a stage is asked for that needs it.

Base.Experimental.@compiler_options compile = min optimize = 0 infer = false  # it only passes calls on

# Each is loaded once, however often the twin is.
const REFERENCE = Ref{Any}(nothing)
const WITH_ZYGOTE = Ref{Any}(nothing)

const SUPPLIED = ("waveform", "loss_gradient", "potential_gradient", "trajectory", "settings_gradient")

"The module of with_zygote.jl, or `nothing` while Zygote has not been loaded."
function with_zygote()
    isnothing(WITH_ZYGOTE[]) || return WITH_ZYGOTE[]
    for id in keys(Base.loaded_modules)
        id.name == "Zygote" && return WITH_ZYGOTE[] = Base.include(Module(), joinpath(@__DIR__, "with_zygote.jl"))
    end
    return nothing
end

"The reference is inside an installed wheel, or at the top of a checkout."
function load_reference()
    places = joinpath.(@__DIR__, ("..", "../../.."), "julia_ref")
    push!(LOAD_PATH, normpath(first(filter(isdir, places))))
    for name in ("Zygote", "FFTW", "ChainRulesCore", "PrecompileTools")
        isnothing(Base.find_package(name)) && error("this Julia has no $name")
    end
    home = Module()
    Base.include(home, joinpath(@__DIR__, "glue.jl"))
    Core.eval(home, :(const WithZygote = $(with_zygote())))
    Base.include(home, joinpath(@__DIR__, "twin_stages.jl"))
    return home
end

"A module with the reference's stages."
function reference()
    if isnothing(REFERENCE[])
        REFERENCE[] = try
            load_reference()
        catch failure
            first(split(sprint(showerror, failure), '\n'))
        end
    end
    REFERENCE[] isa Module && return REFERENCE[]
    advice = "it needs Zygote, FFTW, ChainRulesCore and PrecompileTools, which `pdecode julia install` sets up"
    error("not checked: our reference did not load beside the twin ($(REFERENCE[])); $advice")
end

function supplied(twin, stage, arguments...)
    run = Base.invokelatest(Core.eval(reference(), :twin_stage), twin, stage)
    return Base.invokelatest(Core.eval(with_zygote(), :telling_of_rules), run, twin, arguments...)
end

function own(f, twin, arguments...)
    isnothing(with_zygote()) && return f(arguments...)
    return Base.invokelatest(Core.eval(with_zygote(), :own_stage), f, twin, arguments...)
end

"The port's functions, and the reference's in place of those that a twin lacks. `tell` informs the checker."
function completed(functions, path, tell)
    twin = (; propagate = get(functions, "propagate", nothing), backpropagate = nothing, path, tell)
    # No function here is written `function (…)`, since Julia 1.12 takes over a second to parse the first of those.
    stages = Dict{String,Any}()
    for (stage, f) in functions
        stages[stage] = stage == "propagate" ? f : (arguments...) -> own(f, twin, arguments...)
    end
    haskey(functions, "propagate") && !haskey(functions, "trajectory") || return stages
    for stage in SUPPLIED
        haskey(functions, stage) && continue
        stages[stage] = (arguments...) -> supplied(twin, stage, arguments...)
        tell("supplied", stage)
    end
    return stages
end

completed
