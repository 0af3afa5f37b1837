"""
    Mmse(link)

The linear minimum-mean-square-error receiver for y = A s + offset + noise, with complex readings as pairs of reals.
"""
struct Mmse{L<:Link}
    link::L
    offset::Vector{Float64}
    A::Matrix{Float64}
    G::Matrix{Float64}          # AᵀA
    values::Matrix{Float64}     # row i: the eigenvalues of G that symbol i sees
    shares::Matrix{Float64}     # and how much of it lies with each
    distortion::Float64
end

"A short word has G's own eigenvalues. For a long one, the spectrum of each row stands in for them."
function spectra(G::Matrix{Float64})
    n = size(G, 1)
    if n <= 256
        values, V = eigen(Symmetric(G))
        return repeat(max.(values, 0)', n), V .^ 2
    end
    row_spectrum(i, θ) = max(sum(G[i, j] * cos(θ * (i - j)) for j in 1:n), 0)
    return [row_spectrum(i, π * (k - 0.5) / 16) for i in 1:n, k in 1:16], fill(1 / 16, n, 16)
end

function Mmse(link::Link)
    offset, A = reals.(fitted_response(link))
    G = A' * A
    return Mmse(link, offset, A, G, spectra(G)..., distortion_of(link, offset, A))
end

centred(mmse::Mmse, y::Vector) = reals(complex_output(mmse.link.medium) ? complex.(y) : y) - mmse.offset

symbol_energy(mmse::Mmse) = mean(mmse.values)

"Without noise the LLRs would be infinite, and the solve might be singular."
floored(mmse::Mmse, noise) = max(noise, 1e-10 * symbol_energy(mmse))

"μ, the diagonal of (G + λI)⁻¹ G, and 1 − μ. Either may be too small to get from the other."
function gains(mmse::Mmse, λ::Float64)
    (; values, shares) = mmse
    return vec(sum(shares .* values ./ (values .+ λ); dims = 2)), vec(sum(shares .* λ ./ (values .+ λ); dims = 2))
end

"""
Each symbol's LLR from z = Aᵀ(y − offset), and the mean of that LLR times the symbol.
The other symbols have the means `m` and the variance `v`.
"""
function equalise(mmse::Mmse, z::Vector{Float64}, noise::Float64, m = zero(z), v = 1.0)
    λ = floored(mmse, noise / v)
    μ, rest = gains(mmse, λ)
    x = (mmse.G + λ * I) \ (z - mmse.G * m) + μ .* m
    return 2x ./ (v * rest), 2μ ./ (v * rest)
end

"The readings' scale, and the variance of a real reading's noise and distortion at the model's scale."
measured(mmse::Mmse, ::Vector{Float64}, σ::Real) = 1.0, σ^2 / parts(mmse.link) + mmse.distortion

# MacKay's iteration first finds the λ that Gaussian symbols would need, which no scale affects.
function measured(mmse::Mmse, r::Vector{Float64}, ::Nothing)
    z, λ = mmse.A' * r, symbol_energy(mmse) / 10
    spare = length(r) - length(z)
    local x, μ, spread, noise
    for _ in 1:5
        x = (mmse.G + λ * I) \ z
        μ, rest = gains(mmse, λ)
        spread = μ .* rest / λ
        power = (sum(abs2, x) + √floatmin()) / sum(μ)
        noise = sum(abs2, r - mmse.A * x) / max(spare + sum(rest), √floatmin()) + power * mmse.distortion
        λ = floored(mmse, noise / power)
    end
    a, N = scale_and_noise(x, μ, spread, noise, spare)
    return a, N / a^2
end

"What the linear receiver keeps of a word."
function matched(mmse::Mmse, y::Vector, σ)
    r = centred(mmse, y)
    scale, noise = measured(mmse, r, σ)
    z = mmse.A' * r / scale
    llr, strength = equalise(mmse, z, noise)
    return (; z, scale, noise = floored(mmse, noise), llr, strength)
end

"The LLR of each symbol, without the code. Without `σ`, the noise's level is estimated from `y`."
channel_llr(mmse::Mmse, y::Vector, σ = nothing) = matched(mmse, y, σ).llr

"""
    MmseBp(link, graph)

The linear receiver, and then sum-product.
"""
struct MmseBp{L<:Link}
    linear::Mmse{L}
    graph::TannerGraph
end

MmseBp(link::Link, graph::TannerGraph) = MmseBp(Mmse(link), graph)

function posterior(receiver::MmseBp, y::Vector, σ = nothing)
    llr = channel_llr(receiver.linear, y, σ)
    return sum_product(receiver.graph, credence(receiver.graph, llr, σ) * llr)
end
