"Rows s⁽⁰⁾ … s⁽ᵁ⁾ of the recursion s ← step(s). Rows after the first that is not finite are NaN."
function iterate_states(step, s::Vector{Float64}, U::Int)
    states = fill(NaN, U + 1, length(s))
    states[1, :] = s
    for k in 1:U
        all(isfinite, s) || break
        # cis(Inf) throws where IEEE arithmetic gives NaN: either way the word has diverged.
        s = try
            step(s)
        catch failure
            failure isa DomainError || rethrow()
            break
        end
        states[k+1, :] = s
    end
    return states
end

"The states of Algorithm 1, from the received `y` and the first state `s⁰`."
function trajectory(link::Link, decoder::Decoder, y::Vector, s⁰::Vector{Float64})
    (; η, γ, U, scale) = decoder
    return iterate_states(s⁰, U) do s
        u₀ = waveform(link, s)
        z = loss_gradient(link, u₀, y)
        g = scale * real.(z[link.pulse_samples])
        h = potential_gradient(decoder, s)
        s - η * (g + γ * h)
    end
end

"""
The typical and the largest curvature of ‖y − f̃(s)‖²: the first and the 16th Rayleigh quotient in
a power iteration on 2 JᵀJ. J is the Jacobian of f̃ at the word sgn(sin i²); J v is a central difference.
"""
function loss_curvature(link::Link)
    n = size(link.Φ, 2)
    word = [sign(sin(i^2)) for i in 1:n]
    _, pullback = Zygote.pullback(s -> transmit(link, s), word)
    δ = 0.01
    v = [cos(i^2) for i in 1:n]
    quotients = Float64[]
    for _ in 1:16
        v /= norm(v)
        Jv = (transmit(link, word + δ * v) - transmit(link, word - δ * v)) / 2δ
        push!(quotients, 2 * sum(abs2, Jv))
        v = real.(pullback(Jv)[1])
    end
    return first(quotients), last(quotients)
end

"A Gershgorin bound on the curvature of h at a codeword, where its Hessian is 8α I + 2β HᵀH."
function potential_curvature(decoder::Decoder, n::Int)
    row_sums = zeros(n)
    for Aᵢ in decoder.A
        row_sums[Aᵢ] .+= length(Aᵢ)
    end
    return 8 * decoder.α + 2 * decoder.β * maximum(row_sums)
end

"""
The states of the paper's recursion before its approximation: the loss is differentiated through
the pulse generator too. Each term's step is chosen from its curvature.
"""
function exact_trajectory(link::Link, decoder::Decoder, y::Vector, s⁰::Vector{Float64})
    typical, largest = loss_curvature(link)
    loss_step = min(0.15 / typical, 1 / largest)
    potential_step = min(decoder.η * decoder.γ, 0.5 / potential_curvature(decoder, length(s⁰)))
    return iterate_states(s⁰, decoder.U) do s
        g, = Zygote.gradient(x -> penalty(link.noise, y - transmit(link, x)), s)
        s - loss_step * g - potential_step * potential_gradient(decoder, s)
    end
end

sgn(x::Real) = x < 0 ? -1.0 : 1.0

"The signs of the last finite state, and whether the word diverged."
function decide(states::Matrix{Float64})
    finite = [all(isfinite, s) for s in eachrow(states)]
    return sgn.(states[findlast(finite), :]), !finite[end]
end
