# Every decoder but Algorithm 1.

export peak_detection, backpropagation_detection, LeastSquares, estimate, Codebook, most_likely
export TannerGraph, sum_product, Bp, Turbo, posterior

include("curvature.jl")
include("baselines.jl")
include("least_squares.jl")
include("maximum_likelihood.jl")
include("sum_product.jl")
include("cube.jl")
include("bp.jl")
include("turbo.jl")
