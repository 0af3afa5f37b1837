# Every decoder but Algorithm 1.

using FFTW: fft
using LinearAlgebra: I, Symmetric, dot, eigen

export peak_detection, filtered_backpropagate, backpropagation_detection, LeastSquares, estimate, Codebook, most_likely
export TannerGraph, sum_product, Bp, Mmse, MmseBp, channel_llr, Turbo, Trellis, posterior

include("curvature.jl")
include("baselines.jl")
include("least_squares.jl")
include("maximum_likelihood.jl")
include("sum_product.jl")
include("blind.jl")
include("bp.jl")
include("linear_fit.jl")
include("mmse.jl")
include("candidates.jl")
include("turbo.jl")
include("lookup.jl")
include("trellis.jl")
