# A right port in Julia, with no package. Check it with: pdecode parity --against julia_port.jl

waveform(p, s) = exp.(-(p["grid"] .- p["positions"]') .^ 2 / (2 * p["pulse_width"]^2)) * s

function diffuse(p, u)
    c = p["diffusivity"] * p["dt"] / p["dx"]^2
    for _ in 1:p["steps"]
        u = (1 - 2c) * u + c * ([0; u[1:end-1]] + [u[2:end]; 0])
    end
    return u
end

# One dispersion step as a matrix, since the grids are small.
function dispersion_matrix(p)
    N = length(p["grid"])
    modes = [0:cld(N, 2)-1; -fld(N, 2):-1]
    multiplier = cis.(p["dispersion"] * p["dt"] / 2 * (2π * modes / (N * p["dx"])) .^ 2)
    response = [sum(multiplier .* cispi.(2 * mod.(modes * lag, N) / N)) / N for lag in 0:N-1]
    return [response[mod(i - j, N)+1] for i in 1:N, j in 1:N]
end

kerr_angle(p) = p["nonlinearity"] * p["dt"] / 2

# The field after each half Kerr step.
function split_step(p, D, u)
    kerr(v) = v .* cis.(kerr_angle(p) * abs2.(v))
    tape = Vector{ComplexF64}[]
    for _ in 1:p["steps"]
        early = kerr(u)
        u = kerr(D * early)
        push!(tape, early, u)
    end
    return tape
end

propagate(p, u0) = p["kind"] == "heat" ? diffuse(p, u0) : last(split_step(p, dispersion_matrix(p), u0))

function loss_gradient(p, u0, y)
    p["kind"] == "heat" && return 2 * diffuse(p, diffuse(p, u0) - y)
    D, a = dispersion_matrix(p), kerr_angle(p)
    back(z, v) = (z + 2a * imag.(conj.(v) .* z) .* v) .* cis.(-a * abs2.(v))
    tape = split_step(p, D, u0)
    z = 2 * (last(tape) - y)
    while !isempty(tape)
        z = D' * back(z, pop!(tape))
        z = back(z, pop!(tape))
    end
    return z
end

function potential_gradient(p, s)
    h = 4 * p["alpha"] * (s .^ 2 .- 1) .* s
    for row in eachrow(p["H"])
        members = findall(==(1), row)
        for j in members
            h[j] += 2 * p["beta"] * (prod(s[members]) - 1) * prod(s[filter(!=(j), members)])
        end
    end
    return h
end

function trajectory(p, y, s0)
    samples = 1 .+ floor.(Int, (p["positions"] .- p["grid"][1]) / p["dx"] .+ 1e-9)
    states = [s0]
    for _ in 1:p["iterations"]
        s = last(states)
        g = p["gradient_scale"] * real.(loss_gradient(p, waveform(p, s), y)[samples])
        push!(states, s - p["step_size"] * (g + p["gamma"] * potential_gradient(p, s)))
    end
    return permutedims(reduce(hcat, states))
end
