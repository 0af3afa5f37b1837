"""
Physics-aware decoding (Wadayama, Igarashi, Takahashi, arXiv:2501.15717), written to be read:
one word at a time, in the paper's symbols, with Zygote differentiating through the solvers.
"""
module PDecodeRef

using FFTW: fftfreq, plan_fft
using LinearAlgebra: norm
using PrecompileTools: @compile_workload
import Zygote

export Heat, Fibre, Link, Decoder, Gaussian, Laplacian
export grid, waveform, propagate, backpropagate, observe, transmit, loss, loss_gradient
export potential, potential_gradient, trajectory, exact_trajectory, decide
export peak_detection, backpropagation_detection

include("heat.jl")
include("fibre.jl")
include("link.jl")
include("potential.jl")
include("gradient_flow.jl")
include("baselines.jl")
include("settings.jl")
include("precompile.jl")

end
