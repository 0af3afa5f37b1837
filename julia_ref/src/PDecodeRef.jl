"""
Physics-aware decoding (Wadayama, Igarashi, Takahashi, arXiv:2501.15717), written to be read:
one word at a time, in the paper's symbols, with Zygote differentiating through the solvers.
"""
module PDecodeRef

using ChainRulesCore: ignore_derivatives
using FFTW: fftfreq, plan_fft
using LinearAlgebra: diag, norm, pinv
using PrecompileTools: @compile_workload
import Zygote

export Heat, Fibre, Awgn, Link, Decoder, Gaussian, Laplacian
export grid, waveform, propagate, backpropagate, observe, transmit, loss, loss_gradient, settings_gradient
export potential, potential_gradient, paper_potential_gradient, trajectory, exact_trajectory, decide
export peak_detection, backpropagation_detection, LeastSquares, estimate, Codebook, most_likely
export TannerGraph, sum_product, Bp, Turbo, posterior

include("heat.jl")
include("fibre.jl")
include("awgn.jl")
include("link.jl")
include("potential.jl")
include("curvature.jl")
include("gradient_flow.jl")
include("baselines.jl")
include("least_squares.jl")
include("maximum_likelihood.jl")
include("sum_product.jl")
include("cube.jl")
include("bp.jl")
include("turbo.jl")
include("settings.jl")
include("precompile.jl")

end
