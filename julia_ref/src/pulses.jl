# The pulses as a matrix: Φ[j, i] is the waveform at xⱼ of symbol i alone.

gaussian_pulses(x, p, T₀) = [exp(-(xⱼ - pᵢ)^2 / (2 * T₀^2)) for xⱼ in x, pᵢ in p]

"The raised cosine at the frequency `f`, in units of the symbol rate."
function raised_cosine(f, roll_off)
    past_edge = abs(f) - 1 / 2
    abs(past_edge) < SLACK && return 1 / 2
    abs(past_edge) >= roll_off / 2 && return past_edge < 0 ? 1.0 : 0.0
    return (1 - sinpi(past_edge / roll_off)) / 2
end

"Root-raised-cosine pulses, periodic in the block, and scaled so that random words have mean power 1 a sample."
function rrc_pulses(x, ℓ, p, roll_off)
    period = length(p) > 1 ? (p[end] - p[1]) / (length(p) - 1) : length(x) * ℓ
    f = fftfreq(length(x), 1 / ℓ)
    spectrum = sqrt.(raised_cosine.(f * period, roll_off))
    pulse(pᵢ) = real.(ifft(spectrum .* cispi.(-2 * f * (pᵢ - x[1]))))
    return reduce(hcat, pulse.(p)) * length(x) / sqrt(length(p) * sum(abs2, spectrum))
end

"With QPSK, symbols 2j − 1 and 2j are the real and the imaginary part of pulse j."
in_quadrature(Φ) = kron(Φ, [1 im] / √2)
