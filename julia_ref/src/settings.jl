# Building the types from `p`, the dictionary of settings that every port of the decoder is given.
# Of p["grid"], only the length and the first sample are read.

const SPLITTINGS = Dict(
    "kerr-outside" => KerrOutside(),
    "dispersion-outside" => DispersionOutside(),
    "dispersion-first" => DispersionFirst(),
    "kerr-first" => KerrFirst(),
)

function heat_from(p::AbstractDict, samples)
    Nt = p["steps"]
    d₁, d₂ = get(p, "left_end", zeros(Nt)), get(p, "right_end", zeros(Nt))
    return Heat(; λ = p["diffusivity"], ℓ = p["dx"], h = p["dt"], Nx = samples + 1, Nt, d₁, d₂)
end

function fibre_from(p::AbstractDict, samples)
    s, N², τ₁ = p["dispersion"], p["nonlinearity"], p["grid"][1]
    splitting = SPLITTINGS[get(p, "splitting", "kerr-outside")]
    return Fibre(; s, N², τ₁, Δτ = p["dx"], samples, Δξ = p["dt"], steps = p["steps"], splitting)
end

function spans_from(p::AbstractDict, samples)
    names = split(
        "symbol_rate_gbd samples_per_symbol power_dbm spans span_km steps loss_db_km dispersion_ps_nm_km " *
        "kerr_w_km wavelength_nm",
    )
    return Spans(; samples, noise_figure_db = get(p, "noise_figure_db", NaN), (Symbol(n) => p[n] for n in names)...)
end

awgn_from(p::AbstractDict, samples) = Awgn(p["grid"][1], p["dx"], samples)

const MEDIA = Dict("heat" => heat_from, "nlse" => fibre_from, "link" => spans_from, "awgn" => awgn_from)

function medium_from(p::AbstractDict)
    haskey(p, TWIN) && return Twin(p)
    haskey(MEDIA, p["kind"]) || throw(ArgumentError("kind is $(p["kind"]); allowed: $(join(keys(MEDIA), ", "))"))
    return MEDIA[p["kind"]](p, length(p["grid"]))
end

function Link(p::AbstractDict)
    medium = medium_from(p)
    noise = Dict("gaussian" => Gaussian(), "laplacian" => Laplacian())[get(p, "noise", "gaussian")]
    shape = get(p, "pulse", "gaussian") == "rrc" ? (; roll_off = p["roll_off"]) : (; T₀ = p["pulse_width"])
    qpsk, nearest = get(p, "modulation", "bpsk") == "qpsk", get(p, "pulse_sample", "floor") == "nearest"
    return Link(medium; p = p["positions"], shape..., qpsk, nearest, q = get(p, "sensors", grid(medium)), noise)
end

function Decoder(p::AbstractDict)
    η, γ, α, β = p["step_size"], p["gamma"], p["alpha"], p["beta"]
    return Decoder(p["H"]; η, γ, α, β, U = p["iterations"], scale = p["gradient_scale"])
end

TannerGraph(p::AbstractDict) = TannerGraph(p["H"]; iterations = p["bp_iterations"])
