"""
    Trellis(link, graph; window = nothing)

Turbo equalisation on a table that the solver has filled: BCJR and sum-product take turns.
"""
struct Trellis{Reading}
    table::Lookup{Reading}
    graph::TannerGraph
end

Trellis(link::Link, graph::TannerGraph; window = nothing) = Trellis(Lookup(link; window), graph)

log_sum_exp(x) = maximum(x) + log(sum(exp, x .- maximum(x)))

"pulses × patterns: the sums of `terms` over each pulse's sensors."
function by_pulse(table::Lookup, terms::Matrix{Float64})
    sums = zeros(length(table.v), size(terms, 2))
    for (j, k) in enumerate(table.owner)
        sums[k, :] += terms[j, :]
    end
    return sums
end

energies(table::Lookup) = by_pulse(table, abs2.(table.μ))

"γ[k, pattern + 1] = −‖yₖ − a μₖ(pattern)‖² / N₀, for readings less their centres, the scale a and the noise σ²."
function branch_likelihoods(table::Lookup, y::Vector, a, σ²)
    distortion = 0.5 * table.v .+ 1e-6 * mean(energies(table))
    N₀ = (eltype(table.μ) <: Real ? 2 : 1) * (σ² .+ a^2 * distortion)
    γ = -by_pulse(table, abs2.(y .- a * table.μ)) ./ N₀
    return γ .- maximum(γ; dims = 2)
end

"""
The branches' log posteriors, up to a constant, by the algorithm of Bahl, Cocke, Jelinek and Raviv. A pulse takes Q
values. A branch leaves the state that is its pattern without the last pulse, and enters the one without the first.
"""
function bcjr(γ::Matrix{Float64}, Q)
    pulses, patterns = size(γ)
    states = patterns ÷ Q
    from = [pattern ÷ Q + 1 for pattern in 0:patterns-1]
    to = [pattern % states + 1 for pattern in 0:patterns-1]
    α, β = zeros(pulses + 1, states), zeros(pulses + 1, states)
    for k in 1:pulses
        arriving = α[k, from] + γ[k, :]
        α[k+1, :] = [log_sum_exp(arriving[to.==state]) for state in 1:states] .- maximum(arriving)
    end
    for k in pulses:-1:1
        leaving = γ[k, :] + β[k+1, to]
        β[k, :] = [log_sum_exp(leaving[from.==state]) for state in 1:states] .- maximum(leaving)
    end
    return α[1:end-1, from] + γ + β[2:end, to]
end

"What the readings and the other symbols' priors say of each symbol."
function extrinsic(table::Lookup, γ::Matrix{Float64}, prior::Vector{Float64})
    (; W, bits) = table
    # middle[b, pattern + 1] is symbol b of the pattern's middle pulse.
    middle = [1 - 2 * (pattern >> (bits * (W ÷ 2) + bits - b) & 1) for b in 1:bits, pattern in 0:size(γ, 2)-1]
    branches = bcjr(γ + reshape(prior, bits, :)' * middle / 2, 2^bits)
    evidence(k, b, symbol) = log_sum_exp(branches[k, middle[b, :].==symbol])
    return [evidence(k, b, 1) - evidence(k, b, -1) for k in axes(γ, 1) for b in 1:bits] - prior
end

"The scale and the noise, by expectation maximization. The scale is 1 unless it is three standard errors from that."
function scale_and_noise(table::Lookup, y::Vector)
    E, overlaps, total = energies(table), by_pulse(table, real.(conj.(table.μ) .* y)), sum(abs2, y)
    a, σ² = sqrt(total / (2 * sum(mean, eachrow(E)))), total / (2 * length(y))
    overlap = energy = 0.0
    noise_at(scale) = max(total - 2scale * overlap + scale^2 * (energy - sum(table.v)), 0) / length(y)
    for _ in 1:8
        branches = bcjr(branch_likelihoods(table, y, a, σ²), 2^table.bits)
        chances = exp.(branches .- log_sum_exp.(eachrow(branches)))
        overlap, energy = sum(chances .* overlaps), sum(chances .* E)
        a = max(overlap, 0) / energy
        σ² = noise_at(a)
    end
    return abs(a - 1) > 3 * sqrt(σ² / energy) ? (a, σ²) : (1.0, noise_at(1.0))
end

"The LLR of each symbol, given `y`. Without `σ`, the scale and the noise's level are estimated from `y`."
function posterior((; table, graph)::Trellis, y::Vector, σ = nothing)
    centred = y - table.centre
    a, σ² = isnothing(σ) ? scale_and_noise(table, centred) : (1.0, σ^2)
    γ = branch_likelihoods(table, centred, a, σ²)
    nothing_known = zeros(length(table.v) * table.bits)
    γ *= credence(graph, extrinsic(table, γ, nothing_known), σ)
    m, spent = no_messages(graph), 0
    while true
        llr = extrinsic(table, γ, beliefs(graph, nothing_known, m))
        allowed = min(5, graph.iterations - spent)
        L, m = flood(graph, llr, m, allowed)
        spent += allowed
        (spent == graph.iterations || is_codeword(graph, L)) && return L
    end
end
