# Every LLR is ln P(+1)/P(−1).

"""
    TannerGraph(H; iterations)

The checks of a code, and the most iterations that sum-product may spend on a word.
"""
struct TannerGraph
    A::Vector{Vector{Int}}      # A[i]: the symbols in check i
    iterations::Int
end

TannerGraph(H::AbstractMatrix; iterations) = TannerGraph(checks_of(H), iterations)

"`m[i][k]` is the message from check i to its k-th symbol."
const Messages = Vector{Vector{Float64}}

no_messages(graph::TannerGraph) = [zeros(length(Aᵢ)) for Aᵢ in graph.A]

const LARGEST_MESSAGE = log(1e30)

"The LLR of the product of two symbols: 2 atanh(tanh(a/2) tanh(b/2)), in a form that keeps its digits."
a ⊞ b = sgn(a) * sgn(b) * min(abs(a), abs(b)) + log1p(exp(-abs(a + b))) - log1p(exp(-abs(a - b)))

"What a check tells each of its symbols, from what the others told it."
function replies(incoming::Vector{Float64})
    return map(eachindex(incoming)) do k
        others = foldl(⊞, (incoming[j] for j in eachindex(incoming) if j != k); init = Inf)
        clamp(others, -LARGEST_MESSAGE, LARGEST_MESSAGE)
    end
end

"The channel's LLRs plus all that the checks say."
function beliefs(graph::TannerGraph, llr::Vector{Float64}, m::Messages)
    L = copy(llr)
    for (Aᵢ, mᵢ) in zip(graph.A, m)
        L[Aᵢ] += mᵢ
    end
    return L
end

broken_checks(graph::TannerGraph, L::Vector{Float64}) = count(isodd(count(<(0), L[Aᵢ])) for Aᵢ in graph.A)

is_codeword(graph::TannerGraph, L::Vector{Float64}) = broken_checks(graph, L) == 0

"Flooding sum-product from the messages `m`, until the decisions are a codeword. Returns the LLRs and the messages."
function flood(graph::TannerGraph, llr::Vector{Float64}, m::Messages, iterations::Int)
    L = beliefs(graph, llr, m)
    for _ in 1:iterations
        m = map(replies, [L[Aᵢ] for Aᵢ in graph.A] - m)
        L = beliefs(graph, llr, m)
        is_codeword(graph, L) && break
    end
    return L, m
end

"The posterior LLRs, from the channel's."
sum_product(graph::TannerGraph, llr::Vector{Float64}) = first(flood(graph, llr, no_messages(graph), graph.iterations))
