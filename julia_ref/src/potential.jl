"""
    Decoder(H; η, γ, α, β, U, scale = 1)

The parity checks and the settings of Algorithm 1. `η` and `γ` are numbers, or one number for each
of the `U` iterations. `scale` multiplies the loss gradient.
"""
struct Decoder
    H::Matrix{Float64}
    A::Vector{Vector{Int}}      # A[i]: the symbols in check i
    η::Vector{Float64}
    γ::Vector{Float64}
    α::Float64
    β::Float64
    U::Int
    scale::Float64
end

Decoder(H::AbstractMatrix; η, γ, α, β, U, scale = 1) =
    Decoder(H, checks_of(H), each_iteration(η, U), each_iteration(γ, U), α, β, U, scale)

function checks_of(H::AbstractMatrix)
    all(in((0, 1)), H) || throw(ArgumentError("H must hold only 0 and 1"))
    return [findall(==(1), row) for row in eachrow(H)]
end

each_iteration(value::Real, U) = fill(value, U)
each_iteration(values::AbstractVector, U) =
    length(values) == U ? values : throw(ArgumentError("a schedule has $(length(values)) values; allowed: $U"))

sgn(x::Real) = x < 0 ? -1.0 : 1.0

bmod(a::Real) = a - 2 * floor(a / 2)

"The code potential energy h(s)."
function potential(decoder::Decoder, s::Vector{Float64})
    (; A, α, β) = decoder
    return α * sum((s .^ 2 .- 1) .^ 2) + β * sum([(prod(s[Aᵢ]) - 1)^2 for Aᵢ in A])
end

"∇h(s), by the product rule, which holds everywhere."
function potential_gradient(decoder::Decoder, s::Vector{Float64})
    (; A, α, β) = decoder
    h = 4α .* (s .^ 2 .- 1) .* s
    for Aᵢ in A
        d = prod(s[k] for k in Aᵢ; init = 1.0)
        for j in Aᵢ
            h[j] += 2β * (d - 1) * prod(s[k] for k in Aᵢ if k != j; init = 1.0)
        end
    end
    return h
end

"""
∇h(s), by line 7 of Algorithm 1. The paper prints H(1 − sgn(s)/2), which does not count the negative
symbols of a check; H((1 − sgn(s))/2) does.
"""
function line_7(decoder::Decoder, s::Vector{Float64})
    (; H, α, β) = decoder
    d_abs = exp.(H * log.(abs.(s)))
    d_sgn = 1 .- 2 * bmod.(H * ((1 .- sgn.(s)) / 2))
    d = d_sgn .* d_abs
    return 4α * (s .* s .- 1) .* s + 2β * (H' * (d .* d - d)) ./ s
end

"Line 7 takes ln|s| and divides by s, so no symbol may be 0. It squares d, which must neither overflow nor vanish."
line_7_holds(decoder::Decoder, s::Vector{Float64}) =
    !any(iszero, s) && all(abs.(decoder.H * log10.(abs.(s))) .< 150)

"∇h(s), by the paper's line 7 wherever that holds, and otherwise by the product rule."
paper_potential_gradient(decoder::Decoder, s::Vector{Float64}) =
    line_7_holds(decoder, s) ? line_7(decoder, s) : potential_gradient(decoder, s)
