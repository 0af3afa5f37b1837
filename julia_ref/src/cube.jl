"""
    CubeFit(link)

A fit of the symbols within the cube [−1, 1]ⁿ, which makes no use of the code.
"""
struct CubeFit{L<:Link}
    link::L
    curvature::Float64      # the largest of the squared error
end

CubeFit(link::Link) = CubeFit(link, last(loss_curvature(link)))

"Projected gradient descent on the squared error from 0. The last step may leave the cube."
function descend(fit::CubeFit, y::Vector, steps::Int)
    s = zeros(symbol_count(fit.link))
    for _ in 1:steps
        s = clamp.(s, -1, 1)
        s -= symbol_gradient(fit.link, s, y, Gaussian()) / fit.curvature
    end
    return s
end

"How many real numbers one reading holds."
parts(link::Link) = link.medium isa Fibre ? 2 : 1

"σ², from the σ that is given, or else from what the fit leaves unexplained."
noise_power(::CubeFit, ::Vector, σ::Real) = σ^2

function noise_power(fit::CubeFit, y::Vector, ::Nothing)
    s = descend(fit, y, 40)
    residual = y - transmit(fit.link, clamp.(s, -1, 1))
    absorbed = count(abs.(s) .< 1) / parts(fit.link)    # a symbol inside the cube has taken up one real number
    return sum(abs2, residual) / max(length(y) - absorbed, 1)
end
