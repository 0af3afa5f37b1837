"""
    Decoder(H; η, γ, α, β, U, scale = 1)

The parity checks and the settings of Algorithm 1. `scale` multiplies the loss gradient.
"""
struct Decoder
    A::Vector{Vector{Int}}      # A[i]: the symbols in check i
    η::Float64
    γ::Float64
    α::Float64
    β::Float64
    U::Int
    scale::Float64
end

function Decoder(H::AbstractMatrix; η, γ, α, β, U, scale = 1)
    all(in((0, 1)), H) || throw(ArgumentError("H must hold only 0 and 1"))
    return Decoder([findall(==(1), row) for row in eachrow(H)], η, γ, α, β, U, scale)
end

"The code potential energy h(s)."
function potential(decoder::Decoder, s::Vector{Float64})
    (; A, α, β) = decoder
    return α * sum((s .^ 2 .- 1) .^ 2) + β * sum([(prod(s[Aᵢ]) - 1)^2 for Aᵢ in A])
end

"""
∇h(s), by the product rule. The paper's form takes ln|s| and divides by s, so it is undefined at 0.
"""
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
