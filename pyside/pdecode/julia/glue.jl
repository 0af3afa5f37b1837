# What bridge.py calls: the reference's functions, with a port's arguments. No arithmetic belongs here.
using PDecodeRef

const STAGES = Dict(
    "waveform" => (p, s) -> waveform(Link(p), s),
    "propagate" => (p, u0) -> propagate(Link(p), u0),
    "loss_gradient" => (p, u0, y) -> loss_gradient(Link(p), u0, y),
    "potential_gradient" => (p, s) -> potential_gradient(Decoder(p), s),
    "trajectory" => (p, y, s0) -> trajectory(Link(p), Decoder(p), y, s0),
    "backpropagate" => (p, u) -> backpropagate(Link(p), u),
    "transmit" => (p, s) -> transmit(Link(p), s),
    "exact_trajectory" => (p, y, s0) -> exact_trajectory(Link(p), Decoder(p), y, s0),
)

function decoder(p, name)
    link, settings = Link(p), Decoder(p)
    name == "peak" && return (y, _) -> (peak_detection(link, y), false)
    name == "backprop" && return (y, _) -> (backpropagation_detection(link, y), false)
    recursion = name == "gf" ? trajectory : exact_trajectory
    return function (y, s0)
        states = recursion(link, settings, y, s0)
        return (decide(states)..., states)
    end
end

function versions()
    loaded = Dict(id.name => package for (id, package) in Base.loaded_modules)
    packages = [name => string(pkgversion(loaded[name])) for name in ("Zygote", "FFTW", "PythonCall")]
    return [("Julia", string(VERSION)); Tuple.(packages)]
end
