"""
    Fibre(; s, N², τ₁, Δτ, samples, Δξ, steps, splitting = KerrOutside())

∂U/∂ξ = −(i s/2) ∂²U/∂τ² + i N² |U|² U, periodic on `samples` points from `τ₁` in steps of `Δτ`.
"""
struct Fibre{Plan,Splitting}
    s::Float64
    N²::Float64
    τ₁::Float64
    Δτ::Float64
    Δξ::Float64
    steps::Int
    ω::Vector{Float64}
    F::Plan
    splitting::Splitting
end

struct KerrOutside end
struct DispersionOutside end
struct DispersionFirst end
struct KerrFirst end

function Fibre(; s, N², τ₁, Δτ, samples, Δξ, steps, splitting = KerrOutside())
    ω = 2π .* collect(fftfreq(samples, 1 / Δτ))
    return Fibre(float.((s, N², τ₁, Δτ, Δξ))..., steps, ω, plan_fft(zeros(ComplexF64, samples)), splitting)
end

grid(medium::Fibre) = [medium.τ₁ + (i - 1) * medium.Δτ for i in eachindex(medium.ω)]

cell(medium::Fibre) = medium.Δτ

complex_input(::Fibre) = true

physical_settings(::Fibre) = (:s, :N², :Δξ)

# abs2, not abs.(U) .^ 2: in Zygote 0.6 the latter's gradient is NaN where U is 0.
kerr(U, angle) = U .* cis.(angle * abs2.(U))

"Multiply the spectrum by D. F is the Fourier transform."
disperse(U, D, F) = F \ (D .* (F * U))

# One step, with the Kerr angle θ. D is the dispersion of a whole step, or of half a step where that is outside.
one_step(::KerrOutside, U, θ, D, F) = kerr(disperse(kerr(U, θ / 2), D, F), θ / 2)
one_step(::DispersionOutside, U, θ, D, F) = disperse(kerr(disperse(U, D, F), θ), D, F)
one_step(::DispersionFirst, U, θ, D, F) = kerr(disperse(U, D, F), θ)
one_step(::KerrFirst, U, θ, D, F) = disperse(kerr(U, θ), D, F)

dispersion_share(splitting) = 1.0
dispersion_share(::DispersionOutside) = 0.5

mirrored(splitting) = splitting
mirrored(::DispersionFirst) = KerrFirst()
mirrored(::KerrFirst) = DispersionFirst()

"The split-step Fourier method."
function split_step(medium::Fibre, splitting, U::Vector{ComplexF64}, Δξ::Float64)
    (; s, N², ω) = medium
    F = ignore_derivatives(medium.F)
    D = cis.(s / 2 * dispersion_share(splitting) * Δξ * abs2.(ω))
    for _ in 1:medium.steps
        U = one_step(splitting, U, N² * Δξ, D, F)
    end
    return U
end

propagate(medium::Fibre, U::Vector{ComplexF64}) = split_step(medium, medium.splitting, U, medium.Δξ)

"Solve the same equation backwards along the fibre."
backpropagate(medium::Fibre, U::Vector{ComplexF64}) = split_step(medium, mirrored(medium.splitting), U, -medium.Δξ)
