# What the host of a Julia port includes to complete a twin: a file with `propagate` and no `trajectory`.
# It may run in the user's own project, so nothing is loaded until a twin needs it.

const SUPPLIED = ("waveform", "loss_gradient", "potential_gradient", "trajectory", "settings_gradient")

"A module with the reference's stages. The reference is inside an installed wheel, or at the top of a checkout."
function load_reference()
    places = joinpath.(@__DIR__, ("..", "../../.."), "julia_ref")
    push!(LOAD_PATH, normpath(first(filter(isdir, places))))
    home = Module()
    foreach(name -> Base.include(home, joinpath(@__DIR__, name)), ("glue.jl", "twin_stages.jl"))
    return home
end

function without_reference(failure)
    reason = first(split(sprint(showerror, failure), '\n'))
    advice = "its project needs Zygote, FFTW, ChainRulesCore and PrecompileTools"
    return (_...) -> error("not checked: our reference did not load beside the twin ($reason); $advice")
end

"The port's functions, and the reference's in place of those that it lacks."
function completed(functions, path)
    haskey(functions, "propagate") && !haskey(functions, "trajectory") || return functions
    supplied = try
        make = Core.eval(load_reference(), :twin_stage)
        twin = (; propagate = functions["propagate"], backpropagate = nothing, path)
        stage -> Base.invokelatest(make, twin, stage)
    catch failure
        Returns(without_reference(failure))
    end
    return merge(Dict{String,Any}(stage => supplied(stage) for stage in SUPPLIED), functions)
end

completed
