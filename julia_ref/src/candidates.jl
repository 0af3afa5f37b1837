# Keeping the best fit among several receivers' results.

struct Candidate
    llr::Vector{Float64}        # what the channel said
    L::Vector{Float64}          # what sum-product made of that
    is_codeword::Bool
    cost::Float64               # the lower, the likelier
    is_certain::Bool            # so that nothing else need be tried
end

"Of two with the same decisions the first is kept, lest rounding choose."
better(best::Candidate, new::Candidate) = sgn.(new.L) != sgn.(best.L) && new.cost < best.cost ? new : best

"Weighs candidates for one word by how well their readings, through the true medium, fit y."
struct Judge{L<:Link}
    linear::Mmse{L}
    graph::TannerGraph
    r::Vector{Float64}          # y − offset
    σ::Union{Nothing,Float64}
    N₀::Float64
    is_long::Bool               # whether sum-product hardly ever reaches a wrong codeword
end

function Candidate(judge::Judge, llr::Vector{Float64}, L::Vector{Float64})
    (; linear, graph, r, σ, N₀) = judge
    n, M = length(L), length(linear.link.q)
    readings = centred(linear, transmit(linear.link, sgn.(L)))
    if isnothing(σ)     # then the scale is not known either
        readings *= max(dot(readings, r), 0) / (sum(abs2, readings) + floatmin())
    end
    misfit = sum(abs2, r - readings)
    is_plausible = sum(abs2, r) - misfit > 0.1n * N₀ && (isnothing(σ) || misfit < σ^2 * (M + 6 * √(2M)))
    solved = graph.iterations > 0 && is_codeword(graph, L)
    # By the union bound, noise lets another word outdo the one sent by this much once in e¹⁰ times at most.
    allowance = n * log(2) + 10
    return Candidate(llr, L, solved, misfit / N₀ - solved * allowance, solved && is_plausible && judge.is_long)
end

Candidate(judge::Judge, llr::Vector{Float64}) = Candidate(judge, llr, sum_product(judge.graph, llr))

is_reversible(medium) = applicable(backpropagate, medium, ComplexF64[])
is_reversible(medium::Twin) = !isnothing(medium.backpropagate)

"The filters that are tried before back-propagation: from half the pulses' rate to all that the grid holds."
function bandwidths(link::Link)
    centres = link.pulse_samples
    ratio = max((centres[end] - centres[1]) / max(length(centres) - 1, 1), 1)
    steps = min(ceil(Int, log(1.35, ratio)), 11)
    return [π / cell(link.medium) / ratio^(k / max(steps, 1)) for k in steps:-1:0]
end
