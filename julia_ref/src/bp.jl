"""
    Bp(link, graph)

The usual receiver: a least-squares fit once, and then sum-product.
"""
struct Bp{L<:Link}
    fit::LeastSquares{L}
    cube::CubeFit{L}
    graph::TannerGraph
    gain::Vector{Float64}       # how much of its own symbol a fitted value holds
    spread::Vector{Float64}     # its variance under noise of variance 1
end

function Bp(link::Link, graph::TannerGraph)
    fit = LeastSquares(link)
    return Bp(fit, CubeFit(link), graph, diag(fit.A⁺ * fit.A), vec(sum(abs2, fit.A⁺; dims = 2)))
end

const LEAST_VARIANCE = 1e-12

mean(x::Vector{Float64}) = sum(x) / length(x)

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

"The LLR of each symbol, given `y`. Without `σ`, the noise's level is estimated from `y`."
function posterior(bp::Bp, y::Vector, σ = nothing)
    (; fit, gain) = bp
    x = estimate(fit, y)
    noise = noise_power(bp.cube, y, σ) / parts(fit.link) * bp.spread
    leakage = [g < 1 - 1e-6 ? g * (1 - g) : 0.0 for g in gain]      # of other symbols, where sensors are few
    v = max.(noise + leakage, LEAST_VARIANCE)
    llr = fit.link.medium isa Fibre ? fitted_llr(x, v) : 2gain .* x ./ v
    return sum_product(bp.graph, llr)
end
