"""
    Awgn(x₁, ℓ, samples)

The medium that does nothing, on `samples` points from `x₁` in steps of `ℓ`. Only the noise is left.
"""
struct Awgn
    x₁::Float64
    ℓ::Float64
    samples::Int
end

grid(medium::Awgn) = [medium.x₁ + (i - 1) * medium.ℓ for i in 1:medium.samples]

cell(medium::Awgn) = medium.ℓ

propagate(::Awgn, u::Vector{Float64}) = u
