"""
    Turbo(link, graph; bandwidth = nothing)

Algorithm 1's idea with sum-product in place of the potential. It tries the simpler receivers first. Unless one of
them is surely right, the physics and the code then feed each other, and the best fit of all is kept.
"""
struct Turbo{L<:Link}
    linear::Mmse{L}
    backwards::Union{Nothing,Bp{L}}
    bandwidths::Vector{Float64}
    graph::TannerGraph
    is_long::Bool
end

function Turbo(link::Link, graph::TannerGraph; bandwidth = nothing)
    n = symbol_count(link)
    is_long = n - length(code_basis(graph.A, n)) >= 96
    if is_linear(link.medium) || !is_reversible(link.medium) || link.q != grid(link.medium)
        return Turbo{typeof(link)}(Mmse(link), nothing, Float64[], graph, is_long)
    end
    filters = isnothing(bandwidth) ? bandwidths(link) : [bandwidth; bandwidths(link)]
    return Turbo{typeof(link)}(Mmse(link), Bp(link, graph), filters, graph, is_long)
end

"Expectation propagation: the equaliser gets the posterior `L`, with its own last answer divided out."
function equalised(mmse::Mmse, word, last, L::Vector{Float64})
    s̄, precision = tanh.(L / 2), mean(last.strength) / 2
    doubt = clamp(mean(1 .- s̄ .^ 2), 1e-4 / (1 + precision), 0.8 / precision)
    m = 0.4 * last.m + 0.6 * (s̄ - doubt * last.llr / 2) / (1 - doubt * precision)
    v = 0.4 * last.v + 0.6 * doubt / (1 - doubt * precision)
    llr, strength = equalise(mmse, word.z, word.noise, m, v)
    return (; m, v, llr, strength)
end

"""
For each symbol, how far the squared error falls as it goes from −1 to +1 while the others stay at `ŝ`, by Gauss's
rule of two points. Symbols four pulses apart barely interact, so a whole comb of them is moved at once.
"""
function falls(link::Link, y::Vector, ŝ::Vector{Float64})
    spacing = 4 * length(ŝ) ÷ length(link.pulse_samples)
    fall = zeros(length(ŝ))
    for start in 1:min(spacing, length(ŝ)), point in (-1 / √3, 1 / √3)
        teeth = start:spacing:length(ŝ)
        s = copy(ŝ)
        s[teeth] = [isodd(t) ? point : -point for t in eachindex(teeth)]
        fall[teeth] -= symbol_gradient(link, s, y, Gaussian())[teeth]
    end
    return fall
end

"Two opinions of each symbol. They rest on hard decisions, since soft symbols have too little power."
function solvers_opinions(mmse::Mmse, y::Vector, noise::Float64, v::Float64, ŝ::Vector{Float64})
    distortion = centred(mmse, transmit(mmse.link, ŝ)) - mmse.A * ŝ
    leaked, _ = equalise(mmse, mmse.A' * distortion, noise, zero(ŝ), v)
    return [leaked falls(mmse.link, y, ŝ) / 2noise]
end

"LLRs for rows of X = μ s + Gaussian noise of covariance Σ, with μ and Σ fitted by expectation maximization."
function combined(X::Matrix{Float64}, L::Vector{Float64}, told::Vector{Float64})
    X = X / (maximum(abs, X) + floatmin())
    moments = X' * X / length(L)
    moments += (1e-4 * maximum(diag(moments)) + 1e-20) * I
    llr = L - told
    for _ in 1:3
        μ = X' * tanh.((llr + told) / 2) / length(L)
        llr = 2X * ((moments - μ * μ') \ μ)
    end
    return llr
end

"`y` at the model's scale. The solver is sensitive to an error in that, so only a scale far from 1 is believed."
function rescaled(mmse::Mmse, y::Vector, scale::Float64)
    is_believed = mmse.distortion < symbol_energy(mmse) / 4 && abs(log(scale)) > log(1.5)
    r = centred(mmse, y) / (is_believed ? scale : 1) + mmse.offset
    return complex_output(mmse.link.medium) ? complex.(r[1:length(y)], r[length(y)+1:end]) : r
end

"Rounds of five iterations of sum-product, until a codeword is reached or six rounds have brought no progress."
function rounds(turbo::Turbo, y::Vector, word, start::Candidate, factor::Float64)
    (; linear, graph) = turbo
    equaliser = (; m = zero(word.z), v = 1.0, word.llr, word.strength)
    llr, L, messages = start.llr, start.is_codeword ? start.L : start.llr, no_messages(graph)
    fewest, stalled = typemax(Int), 0
    for round in Iterators.partition(1:graph.iterations, 5)
        equaliser = equalised(linear, word, equaliser, L)
        llr = equaliser.llr
        if !is_linear(linear.link.medium)
            opinions = [llr start.llr solvers_opinions(linear, y, word.noise, equaliser.v, sgn.(L))]
            llr = combined(opinions, L, beliefs(graph, zero(L), messages))
        end
        llr = factor * llr
        L, messages = flood(graph, llr, messages, length(round))
        broken = broken_checks(graph, L)
        fewest, stalled = min(fewest, broken), broken < fewest ? 0 : stalled + 1
        (broken == 0 || stalled == 6) && break
    end
    return llr, L
end

function posterior(turbo::Turbo, y::Vector, σ = nothing)
    (; linear, graph) = turbo
    word = matched(linear, y, σ)
    factor = credence(graph, word.llr, σ)
    N₀ = 2 * word.noise * word.scale^2 / factor
    judge = Judge{typeof(linear.link)}(linear, graph, centred(linear, y), σ, N₀, turbo.is_long)
    best = Candidate(judge, factor * word.llr)
    for bandwidth in turbo.bandwidths
        best.is_certain && break
        best = better(best, Candidate(judge, channel_llr(turbo.backwards, y, σ, bandwidth)))
    end
    best.is_certain && return best.L
    llr, L = rounds(turbo, rescaled(linear, y, word.scale), word, best, factor)
    return better(best, Candidate(judge, llr, L)).L
end
