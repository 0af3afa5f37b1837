# Building the types from `p`, the dictionary of settings that every port of the decoder is given.
# Of p["grid"], only the length and the first sample are read.

function medium_from(p::AbstractDict)
    samples = length(p["grid"])
    p["kind"] == "awgn" && return Awgn(p["grid"][1], p["dx"], samples)
    steps = p["steps"]
    if p["kind"] == "heat"
        d₁, d₂ = get(p, "left_end", zeros(steps)), get(p, "right_end", zeros(steps))
        return Heat(; λ = p["diffusivity"], ℓ = p["dx"], h = p["dt"], Nx = samples + 1, Nt = steps, d₁, d₂)
    end
    p["kind"] == "nlse" || throw(ArgumentError("kind is $(p["kind"]); allowed: heat, nlse, awgn"))
    s, N², τ₁ = p["dispersion"], p["nonlinearity"], p["grid"][1]
    return Fibre(; s, N², τ₁, Δτ = p["dx"], samples, Δξ = p["dt"], steps)
end

function Link(p::AbstractDict)
    medium = medium_from(p)
    noise = Dict("gaussian" => Gaussian(), "laplacian" => Laplacian())[get(p, "noise", "gaussian")]
    q = get(p, "sensors", grid(medium))
    return Link(medium; p = p["positions"], T₀ = p["pulse_width"], q, noise)
end

function Decoder(p::AbstractDict)
    η, γ, α, β = p["step_size"], p["gamma"], p["alpha"], p["beta"]
    return Decoder(p["H"]; η, γ, α, β, U = p["iterations"], scale = p["gradient_scale"])
end

TannerGraph(p::AbstractDict) = TannerGraph(p["H"]; iterations = p["bp_iterations"])
