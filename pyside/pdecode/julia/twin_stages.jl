# The stages and decoders of glue.jl, around a user's own solver. Whoever includes this has defined `WithZygote`.
using .PDecodeRef: TWIN  # which glue.jl has loaded
using .WithZygote: explaining_zygote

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

"The gradients of the settings that `p` asks for, end to end. One that Zygote did not reach has zeros."
function laid_out(twin, ∂, p)
    parts = map(split(p["differentiated"], ',')) do name
        value = at(p, name)
        isnothing(at(∂, name)) && twin.tell("unreached", name)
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
        return stage == "settings_gradient" ? laid_out(twin, result, p) : result
    end
    return run
end

"`decoder`, through a twin."
function twin_decoder(twin, p, name, σ)
    decode = explaining_zygote(() -> decoder(reference_settings(twin, p), name, σ), twin, p)
    return (y, s0) -> explaining_zygote(() -> decode(y, s0), twin, p)
end
