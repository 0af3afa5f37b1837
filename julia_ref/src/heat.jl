"""
    Heat(; λ, ℓ, h, Nx, Nt, d₁, d₂)

∂u/∂t = λ ∂²u/∂x² on `Nx` cells of length `ℓ`, over `Nt` explicit steps of length `h`.
`d₁[τ]` and `d₂[τ]` are the two end values at the start of step `τ`.
"""
struct Heat
    λ::Float64
    ℓ::Float64
    h::Float64
    Nx::Int
    d₁::Vector{Float64}
    d₂::Vector{Float64}
end

function Heat(; λ, ℓ, h, Nx, Nt, d₁ = zeros(Nt), d₂ = zeros(Nt))
    c = λ * h / ℓ^2
    0 <= c <= 1 / 2 + 1e-12 || throw(ArgumentError("the Courant number is $c; allowed: 0 to 1/2"))
    length(d₁) == length(d₂) == Nt || throw(ArgumentError("d₁ and d₂ need $Nt values each"))
    return Heat(λ, ℓ, h, Nx, d₁, d₂)
end

"The interior points ℓ, 2ℓ, …, (Nx − 1)ℓ."
grid(medium::Heat) = [i * medium.ℓ for i in 1:medium.Nx-1]

cell(medium::Heat) = medium.ℓ

physical_settings(::Heat) = (:λ, :h)

"The field at the end, by the finite difference method."
function propagate(medium::Heat, u::Vector{Float64})
    (; λ, ℓ, h, d₁, d₂) = medium
    c = λ * h / ℓ^2
    for τ in 1:length(d₁)
        left = vcat(d₁[τ], u[1:end-1])
        right = vcat(u[2:end], d₂[τ])
        u = (1 - 2c) * u + c * (left + right)
    end
    return u
end
