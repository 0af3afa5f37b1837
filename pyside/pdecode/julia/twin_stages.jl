# The stages and decoders of glue.jl, around a user's own solver. A twin is (; propagate, backpropagate, path).
import FFTW
using .PDecodeRef: TWIN  # which glue.jl has loaded
using Zygote: Zygote, @adjoint

Base.include(@__MODULE__, joinpath(@__DIR__, "zygote_errors.jl"))

# Nearly every spectral solver makes its frequencies or plans from p, and Zygote can follow neither by itself.
for f in (:fftfreq, :rfftfreq)
    @eval @adjoint FFTW.$f(n::Int, rate::Real) = collect(FFTW.$f(n, rate)), Δ -> (nothing, real(FFTW.$f(n)' * Δ))
end
for f in (:plan_fft, :plan_ifft, :plan_rfft, :plan_irfft)
    @eval @adjoint FFTW.$f(arguments...; options...) = FFTW.$f(arguments...; options...), Returns(nothing)
end

# Earlier Zygotes fail on get(p, key, default). This private name is used only in them, and they no longer change.
if pkgversion(Zygote) < v"0.7.12"
    looked_up(p, key, default) = haskey(p, key) ? p[key] : default
    Zygote._pullback(context::Zygote.AContext, ::typeof(get), p::Dict{String,Any}, key, default) =
        Zygote._pullback(context, looked_up, p, key, default)
end

"The solvers at a file's top level, or in the module that it ends with. `backwards` says if both are wanted."
function load_twin(path, backwards, rewrite = identity)
    file = Core.eval(Main, :(module $(gensym(:Twin)) end))
    last = Base.include(rewrite, file, path)
    home = last isa Module ? last : file
    named(name) = Base.invokelatest(isdefined, home, name) ? Base.invokelatest(getfield, home, name) : nothing
    return (; propagate = named(:propagate), backpropagate = backwards ? named(:backpropagate) : nothing, path)
end

"The reference's settings. Where a field has taken a usual key, such as alpha, that key comes as system_alpha."
function reference_settings(twin, p)
    displaced = Dict(chopprefix(key, "system_") => value for (key, value) in p if startswith(key, "system_"))
    usual = filter(entry -> !isequal(entry, "noise" => "custom"), p)
    return merge(usual, displaced, Dict(TWIN => (; twin.propagate, twin.backpropagate, settings = p)))
end

"What a dotted name leads to, among settings or their gradients."
at(tree, name) =
    foldl((branch, key) -> isnothing(branch) ? nothing : get(branch, key, nothing), split(name, '.'); init = tree)

row_major(x::Number) = [x]
row_major(x::AbstractArray) = vec(permutedims(collect(x), ndims(x):-1:1))

"The gradients of the settings that `p` asks for, end to end. One that the solver does not use has zeros."
function laid_out(∂, p)
    ∂ === nothing && error("not checked: the twin reads none of its settings from p")
    parts = map(split(p["differentiated"], ',')) do name
        value = at(p, name)
        gradient = something(at(∂, name), zero(value))
        row_major(eltype(value) <: Real ? real.(gradient) : gradient)
    end
    return reduce(vcat, parts)
end

function check_supplied(stage, p)
    stage in ("waveform", "potential_gradient") && return
    get(p, "noise", "") == "custom" && error("not checked: our reference has no copy of the system's own noise")
    if haskey(p, "derivative") && stage != "settings_gradient"
        error("not checked: our reference supplies Zygote's gradient, and not the Wirtinger one that is assumed")
    end
end

"A port's function for one stage."
function twin_stage(twin, stage)
    function run(p, inputs...)
        check_supplied(stage, p)
        result = explaining_zygote(() -> STAGES[stage](reference_settings(twin, p), inputs...), twin, p)
        return stage == "settings_gradient" ? laid_out(result, p) : result
    end
    return run
end

"`decoder`, through a twin."
function twin_decoder(twin, p, name, σ)
    decode = explaining_zygote(() -> decoder(reference_settings(twin, p), name, σ), twin, p)
    return (y, s0) -> explaining_zygote(() -> decode(y, s0), twin, p)
end
