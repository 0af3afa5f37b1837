"""
    LeastSquares(link)

The shortest s that minimizes ‖x − offset − A s‖. In a linear medium x is the received y. On the fibre it
is the real part of y once that has been back-propagated, and A holds the pulses themselves.
"""
struct LeastSquares{L<:Link}
    link::L
    offset::Vector{Float64}     # what the end values alone give
    A::Matrix{Float64}
    A⁺::Matrix{Float64}
end

function LeastSquares(link::Link)
    offset, A = linear_model(link)
    return LeastSquares(link, offset, A, pinv(A; rtol = 1e-12))
end

function linear_model(link::Link)
    n = symbol_count(link)
    offset = transmit(link, zeros(n))
    return offset, stack(transmit(link, float.(1:n .== i)) - offset for i in 1:n)
end

linear_model(link::Link{<:Fibre}) = zeros(size(link.Φ, 1)), link.Φ

linearized(::Link, y::Vector) = y
linearized(link::Link{<:Fibre}, y::Vector) = real.(backpropagate(link, y))

"The fitted value of each symbol."
estimate(fit::LeastSquares, y::Vector) = fit.A⁺ * (linearized(fit.link, y) - fit.offset)
