"""
The typical and the largest curvature of ‖y − f̃(s)‖²: the first and the 16th Rayleigh quotient in
a power iteration on 2 JᵀJ. J is the Jacobian of f̃ at the word sgn(sin i²); J v is a central difference.
"""
function loss_curvature(link::Link)
    n = symbol_count(link)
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
