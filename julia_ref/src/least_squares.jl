"Complex readings as twice as many real ones."
reals(x::AbstractVecOrMat{<:Real}) = float.(x)
reals(x::AbstractVecOrMat{<:Complex}) = [real.(x); imag.(x)]

"The offset and the A of a linear medium, whose readings are A s + offset."
function exact_response(link::Link)
    n = symbol_count(link)
    offset = transmit(link, zeros(n))
    return offset, stack(transmit(link, float.(1:n .== i)) - offset for i in 1:n)
end

"""
    LeastSquares(link; bandwidth = nothing)

The shortest s that minimizes ‖x − offset − A s‖. In a linear medium x is the received y. In any other it
is y once that has been filtered and back-propagated, and A holds the pulses themselves.
"""
struct LeastSquares{L<:Link}
    link::L
    bandwidth::Union{Nothing,Float64}
    offset::Vector{Float64}     # what the end values alone give
    A::Matrix{Float64}
    A⁺::Matrix{Float64}
end

function LeastSquares(link::Link; bandwidth = nothing)
    offset, A = is_linear(link.medium) ? exact_response(link) : (0 * link.Φ[:, 1], link.Φ)
    return LeastSquares{typeof(link)}(link, bandwidth, reals(offset), reals(A), pinv(reals(A); rtol = 1e-12))
end

function linearized(link::Link, y::Vector, bandwidth)
    is_linear(link.medium) && return y
    u₀ = filtered_backpropagate(link, y, bandwidth)
    return eltype(link.Φ) <: Complex ? reals(u₀) : real.(u₀)
end

"The fitted value of each symbol."
estimate(fit::LeastSquares, y::Vector, bandwidth = fit.bandwidth) =
    fit.A⁺ * (linearized(fit.link, y, bandwidth) - fit.offset)
