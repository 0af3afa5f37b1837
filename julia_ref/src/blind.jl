# LLRs for a word whose scale and noise are both unknown.

mean(x) = sum(x) / length(x)

"""
Fit x = a · gain · s + noise of variance N · spread by expectation maximization, and return a and N.
There are `spare` more real readings than symbols, and they show the variance `spare_noise`.
The scale is taken to be 1 unless it is three standard errors from that.
"""
function scale_and_noise(x::Vector{Float64}, gain::Vector{Float64}, spread::Vector{Float64}, spare_noise, spare::Int)
    t, h = x ./ sqrt.(spread .+ 1e-30), gain ./ sqrt.(spread .+ 1e-30)
    largest = maximum(abs, t) + floatmin()^0.25
    weight = clamp(spare, 0, 128)       # a long word's own symbols have the last say
    function fit(is_free)
        s̄, a, N = sign.(t), 0.0, 0.0
        for _ in 0:20
            a = is_free ? max(sum(h .* t .* s̄) / sum(abs2, h), 1e-6 * largest / norm(h)) : 1.0
            misfit = sum(abs2.(t - a * h .* s̄) + abs2.(a * h) .* (1 .- s̄ .^ 2))
            N = max((misfit + weight * spare_noise) / (length(x) + min(spare, 0) + weight), 1e-12 * largest^2)
            s̄ = tanh.(a * h .* t / N)
        end
        return a, N
    end
    scale, noise = fit(true)
    return fit(abs(scale - 1) > 3 * sqrt(noise) / norm(h))
end

"""
A factor of at most 1 for LLRs that were fitted to the word itself. Clipped or hard readings look almost free of
noise, but break checks all the same. Each half octave down must make it e times as likely that all checks hold.
"""
function credence(graph::TannerGraph, llr::Vector{Float64})
    factor(k) = min(1, 30 / mean(abs.(llr))) * 2^(-k / 2)
    evidence(c) = sum(log(max(1 + prod(tanh.(c * llr[Aᵢ] / 2)), 1e-5)) for Aᵢ in graph.A)
    return factor(argmax(k -> evidence(factor(k)) - k, 0:8))
end

"The factor for LLRs that rest on the noise's level `σ`, which is `nothing` if that was fitted."
credence(graph::TannerGraph, llr::Vector{Float64}, σ) = isnothing(σ) ? credence(graph, llr) : 1.0
