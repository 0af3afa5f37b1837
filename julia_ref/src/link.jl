struct Gaussian end
struct Laplacian end

"The negative log-likelihood of the noise `n`, up to a positive factor and a constant."
penalty(::Gaussian, n) = sum(abs2, n)
penalty(::Laplacian, n) = absolute_sum(real.(n)) + absolute_sum(imag.(n))

# Σ|x| with slope 0 at 0. Zygote gives abs.(x) the slope ±1 there, by the sign of the zero.
absolute_sum(x) = sum(x .* ignore_derivatives(() -> sign.(x)))

# What a medium answers, unless it says otherwise.
complex_input(medium) = false
complex_output(medium) = complex_input(medium)
is_linear(medium) = !complex_input(medium)

as_field(medium, u) = complex_input(medium) ? Vector{ComplexF64}(u) : Vector{Float64}(u)

"""
    Link(medium; p, T₀, roll_off, qpsk = false, nearest = false, q = grid(medium), noise = Gaussian())

Pulses at the positions `p`, a medium, and sensors at `q`. The pulses are Gaussian of half-width `T₀`, or
root-raised cosines if `roll_off` is given. A pulse's sample is the last at or below it, or else the `nearest`.
A sensor between two grid points reads their linear interpolation.
"""
struct Link{Medium,Noise,Amplitude}
    medium::Medium
    noise::Noise
    Φ::Matrix{Amplitude}
    pulse_samples::Vector{Int}
    q::Vector{Float64}
    below::Vector{Int}          # the grid points on either side of each sensor
    above::Vector{Int}
    weight::Vector{Float64}     # the share of `above`
end

# In floating point ⌊p/ℓ⌋ can be one too low for a point that lies on the grid.
const SLACK = 1e-9

"The index of the last grid point at or below `position`."
function sample_at(x, ℓ, position)
    x[1] - SLACK * ℓ <= position <= x[end] + SLACK * ℓ ||
        throw(ArgumentError("position $position is off the grid; allowed: $(x[1]) to $(x[end])"))
    return searchsortedlast(x, position + SLACK * ℓ)
end

function Link(
    medium; p, T₀ = nothing, roll_off = nothing, qpsk = false, nearest = false, q = grid(medium), noise = Gaussian(),
)
    x, ℓ = grid(medium), cell(medium)
    Φ = isnothing(roll_off) ? gaussian_pulses(x, p, T₀) : rrc_pulses(x, ℓ, p, roll_off)
    Φ = qpsk ? in_quadrature(Φ) : Φ
    below = [sample_at(x, ℓ, qᵢ) for qᵢ in q]
    weight = [w < SLACK ? 0.0 : w for w in (q .- x[below]) ./ ℓ]
    pulse_samples = [sample_at(x, ℓ, nearest ? min(pᵢ + ℓ / 2, x[end]) : pᵢ) for pᵢ in p]
    above = min.(below .+ 1, length(x))
    return Link(medium, noise, Φ, pulse_samples, Vector{Float64}(q), below, above, weight)
end

symbol_count(link::Link) = size(link.Φ, 2)

"b(x; s) on the grid."
waveform(link::Link, s::Vector) = link.Φ * s

propagate(link::Link, u₀::Vector) = propagate(link.medium, as_field(link.medium, u₀))

"With the noise that arises along the medium, from `normals` of unit variance."
propagate(link::Link, u₀::Vector, normals) = propagate(link.medium, as_field(link.medium, u₀), normals)

backpropagate(link::Link, u::Vector) =
    backpropagate(link.medium, complex_output(link.medium) ? Vector{ComplexF64}(u) : Vector{Float64}(u))

"One real number a symbol: z at its pulse's sample."
at_pulse_samples(link::Link, z::Vector) = real.(z[link.pulse_samples])

at_pulse_samples(link::Link{<:Any,<:Any,ComplexF64}, z::Vector) =
    [part(z[j]) / √2 for j in link.pulse_samples for part in (real, imag)]

"The field `u` at the sensors."
observe(link::Link, u::Vector) = (1 .- link.weight) .* u[link.below] .+ link.weight .* u[link.above]

# `as_field` for Zygote. It keeps its types known only where no branch is taken.
launch(medium, u₀) = ignore_derivatives(() -> complex_input(medium)) ? u₀ .+ 0im : u₀
launch(::Union{Heat,Awgn}, u₀) = u₀
launch(::Union{Fibre,Spans}, u₀) = u₀ .+ 0im

"f̃(s): the noiseless readings for the symbols `s`."
transmit(link::Link, s::Vector) =
    observe(link, propagate(link.medium, launch(link.medium, waveform(link, s))))

"‖y − r̃‖², or its counterpart for other noise, as a function of the input waveform."
loss(link::Link, u₀::Vector, y::Vector) =
    penalty(link.noise, y - observe(link, propagate(link.medium, u₀)))

"z: the gradient of `loss` with respect to `u₀`. For a complex field it is ∂/∂Re + i ∂/∂Im."
function loss_gradient(link::Link, u₀::Vector, y::Vector)
    z, = Zygote.gradient(u -> loss(link, u, y), as_field(link.medium, u₀))
    return as_field(link.medium, z)
end

"The gradient of `loss` with respect to the medium's `physical_settings`."
function settings_gradient(link::Link, u₀::Vector, y::Vector)
    u = as_field(link.medium, u₀)
    ∂, = Zygote.gradient(medium -> penalty(link.noise, y - observe(link, propagate(medium, u))), link.medium)
    return [∂[name] for name in physical_settings(link.medium)]
end

"The gradient of the penalty on y − f̃(s) with respect to the symbols, through the solver and the pulses."
function symbol_gradient(link::Link, s::Vector{Float64}, y::Vector, noise = link.noise)
    g, = Zygote.gradient(x -> penalty(noise, y - transmit(link, x)), s)
    return g::Vector{Float64}
end
