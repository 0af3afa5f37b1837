"Rows s⁽⁰⁾ … s⁽ᵁ⁾ of the recursion s ← step(s, k). Rows after the first that is not finite are NaN."
function iterate_states(step, s::Vector{Float64}, U::Int)
    states = fill(NaN, U + 1, length(s))
    states[1, :] = s
    for k in 1:U
        all(isfinite, s) || break
        # cis(Inf) throws where IEEE arithmetic gives NaN: either way the word has diverged.
        s = try
            step(s, k)
        catch failure
            failure isa DomainError || rethrow()
            break
        end
        states[k+1, :] = s
    end
    return states
end

"""
The states of Algorithm 1, with the paper's line numbers. The caller draws `s⁰` (line 1), and
`decide` takes the signs (line 10).
"""
function trajectory(link::Link, decoder::Decoder, y::Vector, s⁰::Vector{Float64})
    (; η, γ, U, scale) = decoder
    return iterate_states(s⁰, U) do s, k                # 2
        u₀ = waveform(link, s)                          # 3
        z = loss_gradient(link, u₀, y)                  # 4 and 5: Zygote runs the solver, and then goes back
        g = scale * at_pulse_samples(link, z)           # 6
        h = paper_potential_gradient(decoder, s)        # 7
        s - η[k] * (g + γ[k] * h)                       # 8
    end                                                 # 9
end

"""
The states of the paper's recursion before its approximation: the loss is differentiated through
the pulse generator too. Each term's step is chosen from its curvature.
"""
function exact_trajectory(link::Link, decoder::Decoder, y::Vector, s⁰::Vector{Float64})
    typical, largest = loss_curvature(link)
    loss_step = min(0.15 / typical, 1 / largest)
    potential_steps = min.(decoder.η .* decoder.γ, 0.5 / potential_curvature(decoder, length(s⁰)))
    return iterate_states(s⁰, decoder.U) do s, k
        s - loss_step * symbol_gradient(link, s, y) - potential_steps[k] * paper_potential_gradient(decoder, s)
    end
end

"The signs of the last finite state, and whether the word diverged."
function decide(states::Matrix{Float64})
    finite = [all(isfinite, s) for s in eachrow(states)]
    return sgn.(states[findlast(finite), :]), !finite[end]
end

"The signs of one value a symbol, and whether any value is not finite."
decide(values::Vector{Float64}) = sgn.(values), !all(isfinite, values)
