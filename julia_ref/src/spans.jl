const PLANCK = 6.62607015e-34   # J s
const LIGHT = 299792458.0       # m/s

"""
    Spans(; symbol_rate_gbd, samples_per_symbol, samples, power_dbm, spans, span_km, steps, loss_db_km,
            dispersion_ps_nm_km, kerr_w_km, wavelength_nm, noise_figure_db)

Spans of lossy fibre, ∂A/∂z = −(α/2) A − (i β₂/2) ∂²A/∂t² + i γ |A|² A, each ended by an amplifier.
A is in √W. What goes in and comes out has the launch power divided out, and the grid counts symbol periods.
"""
struct Spans{Plan}
    power_dbm::Float64
    span_km::Float64
    loss_db_km::Float64
    dispersion_ps_nm_km::Float64
    kerr_w_km::Float64
    λ::Float64                  # m
    noise_figure::Float64
    sample_rate::Float64        # Hz
    samples_per_symbol::Int
    spans::Int
    steps::Int
    ω::Vector{Float64}          # rad/s
    F::Plan
end

function Spans(;
    symbol_rate_gbd, samples_per_symbol, samples, power_dbm, spans, span_km, steps, loss_db_km,
    dispersion_ps_nm_km, kerr_w_km, wavelength_nm, noise_figure_db,
)
    sample_rate = 1e9 * symbol_rate_gbd * samples_per_symbol
    physical = float.((power_dbm, span_km, loss_db_km, dispersion_ps_nm_km, kerr_w_km))
    ω, F = 2π .* collect(fftfreq(samples, sample_rate)), plan_fft(zeros(ComplexF64, samples))
    λ, noise_figure = 1e-9 * wavelength_nm, exp10(noise_figure_db / 10)
    return Spans(physical..., λ, noise_figure, sample_rate, samples_per_symbol, spans, steps, ω, F)
end

grid(medium::Spans) = [(i - 1) * cell(medium) for i in eachindex(medium.ω)]

cell(medium::Spans) = 1 / medium.samples_per_symbol

complex_input(::Spans) = true

physical_settings(::Spans) = (:power_dbm, :span_km, :loss_db_km, :dispersion_ps_nm_km, :kerr_w_km)

"In W."
launch_power(medium::Spans) = 1e-3 * exp(log(10) / 10 * medium.power_dbm)

"α, in 1/km."
attenuation(medium::Spans) = log(10) / 10 * medium.loss_db_km

"G, which undoes the loss of a span."
gain(medium::Spans) = exp(attenuation(medium) * medium.span_km)

"∫ exp(−α z) dz from 0 to h. The quotient is 0/0 without loss."
effective_length(α, h) = abs(α * h) < 1e-5 ? h * (1 - α * h / 2 + abs2(α * h) / 6) : -expm1(-α * h) / α

"Cross `length_km` of fibre, backwards if that is negative. Each half Kerr step allows for the fading power."
function cross_span(medium::Spans, A::Vector{ComplexF64}, length_km::Float64)
    α, γ, h = attenuation(medium), medium.kerr_w_km, length_km / medium.steps
    β₂ = -1e-3 * medium.dispersion_ps_nm_km * abs2(medium.λ) / (2π * LIGHT)     # s²/km
    D = exp(-α * h / 2) * cis.(β₂ / 2 * h * abs2.(medium.ω))
    leaving, arriving = γ * effective_length(α, h / 2), γ * effective_length(-α, h / 2)
    F = ignore_derivatives(medium.F)
    for _ in 1:medium.steps
        A = kerr(disperse(kerr(A, leaving), D, F), arriving)
    end
    return A
end

amplified_span(medium::Spans, A) = sqrt(gain(medium)) * cross_span(medium, A, medium.span_km)

function propagate(medium::Spans, u::Vector{ComplexF64})
    A = sqrt(launch_power(medium)) * u
    for _ in 1:medium.spans
        A = amplified_span(medium, A)
    end
    return A / sqrt(launch_power(medium))
end

"With the amplifiers' noise. Row k of `normals` has complex numbers of unit variance for amplifier k."
function propagate(medium::Spans, u::Vector{ComplexF64}, normals::AbstractMatrix)
    density = (gain(medium) * medium.noise_figure - 1) * PLANCK * (LIGHT / medium.λ) / 2
    A = sqrt(launch_power(medium)) * u
    for k in 1:medium.spans
        A = amplified_span(medium, A) + sqrt(density * medium.sample_rate) * normals[k, :]
    end
    return A / sqrt(launch_power(medium))
end

function backpropagate(medium::Spans, u::Vector{ComplexF64})
    A = sqrt(launch_power(medium)) * u
    for _ in 1:medium.spans
        A = cross_span(medium, A / sqrt(gain(medium)), -medium.span_km)
    end
    return A / sqrt(launch_power(medium))
end
