"""
    Fibre(; s, N², τ₁, Δτ, samples, Δξ, steps)

∂U/∂ξ = −(i s/2) ∂²U/∂τ² + i N² |U|² U, periodic on `samples` points from `τ₁` in steps of `Δτ`.
"""
struct Fibre{Plan}
    s::Float64
    N²::Float64
    τ₁::Float64
    Δτ::Float64
    Δξ::Float64
    steps::Int
    ω::Vector{Float64}
    F::Plan
end

function Fibre(; s, N², τ₁, Δτ, samples, Δξ, steps)
    ω = 2π .* collect(fftfreq(samples, 1 / Δτ))
    return Fibre(float.((s, N², τ₁, Δτ, Δξ))..., steps, ω, plan_fft(zeros(ComplexF64, samples)))
end

grid(medium::Fibre) = [medium.τ₁ + (i - 1) * medium.Δτ for i in eachindex(medium.ω)]

cell(medium::Fibre) = medium.Δτ

as_field(::Fibre, u) = Vector{ComplexF64}(u)

physical_settings(::Fibre) = (:s, :N², :Δξ)

# abs2, not abs.(U) .^ 2: in Zygote 0.6 the latter's gradient is NaN where U is 0.
kerr(U, angle) = U .* cis.(angle * abs2.(U))

"The symmetric split-step Fourier method: half Kerr, whole dispersion, half Kerr."
function split_step(medium::Fibre, U::Vector{ComplexF64}, Δξ::Float64)
    (; s, N², ω) = medium
    F = ignore_derivatives(medium.F)
    D = cis.(s / 2 * Δξ * abs2.(ω))
    for _ in 1:medium.steps
        U = kerr(U, N² * Δξ / 2)
        U = F \ (D .* (F * U))
        U = kerr(U, N² * Δξ / 2)
    end
    return U
end

propagate(medium::Fibre, U::Vector{ComplexF64}) = split_step(medium, U, medium.Δξ)

"Solve the same equation backwards along the fibre."
backpropagate(medium::Fibre, U::Vector{ComplexF64}) = split_step(medium, U, -medium.Δξ)
