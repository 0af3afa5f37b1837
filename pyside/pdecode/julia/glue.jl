# What bridge.py calls: the reference's functions, with a port's arguments. No arithmetic belongs here.
using PDecodeRef

bandwidth_of(p) = get(p, "bandwidth", nothing)
window_of(p) = get(p, "system_window", get(p, "window", nothing))

const STAGES = Dict(
    "waveform" => (p, s) -> waveform(Link(p), s),
    "propagate" => (p, u0) -> propagate(Link(p), u0),
    "loss_gradient" => (p, u0, y) -> loss_gradient(Link(p), u0, y),
    "potential_gradient" => (p, s) -> potential_gradient(Decoder(p), s),
    "trajectory" => (p, y, s0) -> trajectory(Link(p), Decoder(p), y, s0),
    "algorithm_1" => (p, y, s0) -> trajectory(Link(p), Decoder(p), y, s0),
    "noisy_propagate" => (p, u0, normals) -> propagate(Link(p), u0, normals),
    "backpropagate" => (p, u) -> backpropagate(Link(p), u),
    "transmit" => (p, s) -> transmit(Link(p), s),
    "exact_trajectory" => (p, y, s0) -> exact_trajectory(Link(p), Decoder(p), y, s0),
    "paper_potential_gradient" => (p, s) -> paper_potential_gradient(Decoder(p), s),
    "settings_gradient" => (p, u0, y) -> settings_gradient(Link(p), u0, y),
    "scheduled_trajectory" => (p, y, s0) -> trajectory(Link(p), Decoder(p), y, s0),
    "bandwidth" => (p, y) -> filtered_backpropagate(Link(p), y, bandwidth_of(p)),
    "ls" => (p, y) -> estimate(LeastSquares(Link(p); bandwidth = bandwidth_of(p)), y),
    "mmse" => (p, y, σ) -> channel_llr(Mmse(Link(p)), y, only(σ)),
    "ml" => (p, y) -> most_likely(Codebook(Link(p), p["H"]), y),
    "sum_product" => (p, llr) -> sum_product(TannerGraph(p), llr),
    "bp" => (p, y, σ...) -> posterior(with_sum_product(p, "bp"), y, map(only, σ)...),
    "mmse-bp" => (p, y) -> posterior(with_sum_product(p, "mmse-bp"), y),
    "turbo" => (p, y) -> posterior(with_sum_product(p, "turbo"), y),
    "trellis" => (p, y, σ...) -> posterior(with_sum_product(p, "trellis"), y, map(only, σ)...),
)

function with_sum_product(p, name)
    name == "trellis" && return Trellis(Link(p), TannerGraph(p); window = window_of(p))
    name == "mmse-bp" && return MmseBp(Link(p), TannerGraph(p))
    return (name == "bp" ? Bp : Turbo)(Link(p), TannerGraph(p); bandwidth = bandwidth_of(p))
end

"A function from one word's y and s0 to its symbols, whether it diverged, and its states or LLRs if it has any."
function decoder(p, name, σ)
    link, bandwidth = Link(p), bandwidth_of(p)
    name == "peak" && return (y, _) -> (peak_detection(link, y), false)
    name == "backprop" && return (y, _) -> (backpropagation_detection(link, y; bandwidth), false)
    if name == "ls"
        fit = LeastSquares(link; bandwidth)
        return (y, _) -> decide(estimate(fit, y))
    elseif name == "ml"
        book = Codebook(link, p["H"])
        return (y, _) -> (most_likely(book, y), false)
    elseif name == "mmse"
        linear = Mmse(link)
        return (y, _) -> with_decision(channel_llr(linear, y, σ))
    elseif name in ("bp", "mmse-bp", "turbo", "trellis")
        receiver = with_sum_product(p, name)
        return (y, _) -> with_decision(posterior(receiver, y, σ))
    end
    recursion, settings = name == "gf" ? trajectory : exact_trajectory, Decoder(p)
    return (y, s0) -> with_decision(recursion(link, settings, y, s0))
end

with_decision(result) = (decide(result)..., result)

function versions()
    loaded = Dict(id.name => package for (id, package) in Base.loaded_modules)
    packages = [name => string(pkgversion(loaded[name])) for name in ("Zygote", "FFTW", "PythonCall")]
    return [("Julia", string(VERSION)); Tuple.(packages)]
end
