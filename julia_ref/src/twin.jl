"The key under which `p` holds a user's solver, and the settings to call it with. No field can have this name."
const TWIN = "twin solver"

"""
    Twin(p)

A medium whose solver is the user's own `propagate(p, u0)`. Its `backpropagate(p, u)` may be `nothing`.
The two are not in the type, so that all twins share the compiled code around them.
"""
struct Twin
    propagate::Any
    backpropagate::Any
    p::Dict{String,Any}
    x::Vector{Float64}
    ℓ::Float64
    complex_input::Bool
    complex_output::Bool
    linear::Bool
end

function Twin(p::AbstractDict)
    (; propagate, backpropagate, settings) = p[TWIN]
    is_fibre = p["kind"] in ("nlse", "link")
    traits = get(p, "complex_input", is_fibre), get(p, "complex_output", is_fibre), get(p, "linear", !is_fibre)
    return Twin(propagate, backpropagate, settings, p["grid"], p["dx"], traits...)
end

grid(medium::Twin) = medium.x

cell(medium::Twin) = medium.ℓ

complex_input(medium::Twin) = medium.complex_input

complex_output(medium::Twin) = medium.complex_output

is_linear(medium::Twin) = medium.linear

function propagate(medium::Twin, u::Vector)
    field = medium.propagate(ignore_derivatives(medium.p), u)
    size(field) == size(u) || throw(DimensionMismatch("propagate returned $(length(field)) values for $(length(u))"))
    return field
end

backpropagate(medium::Twin, u::Vector) = medium.backpropagate(medium.p, u)

"The gradient of `loss` with respect to the solver's `p`: a dictionary of what it read, or `nothing`."
function settings_gradient(link::Link{Twin}, u₀::Vector, y::Vector)
    solver, u = link.medium.propagate, as_field(link.medium, u₀)
    ∂, = Zygote.gradient(p -> penalty(link.noise, y - observe(link, solver(p, u))), link.medium.p)
    return ∂
end
