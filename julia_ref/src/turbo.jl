"""
    Turbo(link, graph)

Algorithm 1's idea with sum-product in place of the potential. The solver's gradient gives each symbol an
LLR, sum-product improves the soft symbols, and the gradient is taken again at those.
"""
struct Turbo{L<:Link}
    cube::CubeFit{L}
    graph::TannerGraph
end

Turbo(link::Link, graph::TannerGraph) = Turbo(CubeFit(link), graph)

"How far apart the symbols that move together are, and the points of Gauss's rule on [−1, 1]."
comb(::Link) = 8, [0.0]
comb(::Link{<:Fibre}) = 3, [-1 / √3, 1 / √3]

boldness(::Link) = 1.0
boldness(::Link{<:Fibre}) = 1.5

"For each symbol, how far the squared error falls as it goes from −1 to +1 while the others stay at `s̄`."
function falls(link::Link, y::Vector, s̄::Vector{Float64})
    spacing, points = comb(link)
    fall = zeros(length(s̄))
    for start in 1:min(spacing, length(s̄)), point in points
        teeth = start:spacing:length(s̄)
        s = copy(s̄)
        s[teeth] = [isodd(t) ? point : -point for t in eachindex(teeth)]
        fall[teeth] -= 2 / length(points) * symbol_gradient(link, s, y, Gaussian())[teeth]
    end
    return fall
end

"The factor from falls to LLRs. Wrong neighbours act as more noise, so it is fitted, and 1 / N₀ is its most."
function llr_scale(fall::Vector{Float64}, N₀::Float64, curvature::Float64)
    most = 1 / max(N₀, LEAST_VARIANCE * curvature)
    scale = most
    for _ in 1:10
        μ = mean(fall .* tanh.(scale * fall / 2))
        scale = min(2μ / max(mean(fall .^ 2) - μ^2, 1e-6 * curvature^2), most)
    end
    return scale
end

function posterior(turbo::Turbo, y::Vector, σ = nothing)
    (; cube, graph) = turbo
    link = cube.link
    N₀ = 2 * noise_power(cube, y, σ) / parts(link)
    s̄ = clamp.(descend(cube, y, 20), -1, 1)
    L, m = s̄, no_messages(graph)
    for round in Iterators.partition(1:graph.iterations, 3)
        fall = falls(link, y, s̄)
        L, m = flood(graph, llr_scale(fall, N₀, cube.curvature) * fall, m, length(round))
        is_codeword(graph, L) && break
        s̄ = (s̄ + tanh.(boldness(link) * L / 2)) / 2
    end
    return L
end
