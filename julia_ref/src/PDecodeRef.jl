"""
Physics-aware decoding (Wadayama, Igarashi, Takahashi, arXiv:2501.15717), written to be read:
one word at a time, in the paper's symbols, with Zygote differentiating through the solvers.
"""
module PDecodeRef

using ChainRulesCore: ignore_derivatives
using FFTW: fftfreq, ifft, plan_fft
using LinearAlgebra: diag, norm, pinv
using PrecompileTools: @compile_workload

export Heat, Fibre, Spans, Awgn, Link, Decoder, Gaussian, Laplacian
export grid, waveform, propagate, backpropagate, observe, transmit, loss, loss_gradient, settings_gradient
export potential, potential_gradient, paper_potential_gradient, trajectory, exact_trajectory, decide

include("heat.jl")
include("fibre.jl")
include("spans.jl")
include("awgn.jl")
include("pulses.jl")
include("link.jl")
include("twin.jl")
include("potential.jl")
include("gradient_flow.jl")
include("receivers.jl")
include("settings.jl")

# Keep this after every function that is differentiated. From Julia 1.12 on, Zygote takes a name that was defined after
# its own loading for a variable. Precompiled code then does not fit code that is compiled later, and gradients fail.
import Zygote

include("precompile.jl")

end
