"""
    Bp(link, graph; bandwidth = nothing)

A least-squares fit once, and then sum-product.
"""
struct Bp{L<:Link}
    fit::LeastSquares{L}
    graph::TannerGraph
    gain::Vector{Float64}       # how much of its own symbol a fitted value holds
    spread::Vector{Float64}     # its variance under noise of variance 1
end

function Bp(link::Link, graph::TannerGraph; bandwidth = nothing)
    fit = LeastSquares(link; bandwidth)
    return Bp(fit, graph, diag(fit.A⁺ * fit.A), vec(sum(abs2, fit.A⁺; dims = 2)))
end

"How many real numbers one reading holds."
parts(link::Link) = complex_output(link.medium) ? 2 : 1

"""
LLRs for x = a s + noise of variance b v, where expectation maximization fits a ≤ 1 and b ≥ 1 to x.
They stand for what back-propagation through a nonlinear medium does to the symbols and to the noise.
"""
function fitted_llr(x::Vector{Float64}, v::Vector{Float64})
    L = 2x ./ v
    for _ in 1:10
        s̄ = tanh.(L / 2)
        a = min(mean(x .* s̄), 1)
        b = max(mean((x .^ 2 - 2a * x .* s̄ .+ a^2) ./ v), 1)
        L = 2a * x ./ (b * v)
    end
    return L
end

"What the channel alone says of each symbol."
function channel_llr(bp::Bp, y::Vector, σ::Real, bandwidth)
    (; fit, gain) = bp
    x = estimate(fit, y, bandwidth)
    leakage = [g < 1 - 1e-6 ? g * (1 - g) : 0.0 for g in gain]      # of other symbols, where sensors are few
    v = max.(σ^2 / parts(fit.link) * bp.spread + leakage, 1e-12)
    return is_linear(fit.link.medium) ? 2gain .* x ./ v : fitted_llr(x, v)
end

function channel_llr(bp::Bp, y::Vector, ::Nothing, bandwidth)
    (; fit, gain, spread) = bp
    x = estimate(fit, y, bandwidth)
    spare, spare_noise = 0, 0.0
    if is_linear(fit.link.medium)
        spare = length(y) - length(x)
        spare_noise = sum(abs2, y - fit.offset - fit.A * x) / max(spare, 1)
    end
    a, N = scale_and_noise(x, gain, spread, spare_noise, spare)
    llr = 2a / N * x .* gain ./ (spread .+ 1e-30)
    return credence(bp.graph, llr) * llr
end

"The LLR of each symbol, given `y`. Without `σ`, the noise's level is estimated from `y`."
posterior(bp::Bp, y::Vector, σ = nothing) = sum_product(bp.graph, channel_llr(bp, y, σ, bp.fit.bandwidth))
