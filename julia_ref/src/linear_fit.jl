# The noiseless readings as A s + offset, fitted by least squares over random words.

"A fixed stand-in for a random word: the top bit of MurmurHash3's final mix of each symbol's index."
function drawn_word(number::Int, n::Int)
    return map(1:n) do i
        h = (number * n + i) % UInt32
        h = (h ⊻ (h >> 16)) * 0x85ebca6b
        h = (h ⊻ (h >> 13)) * 0xc2b2ae35
        1.0 - 2 * (h >> 31)
    end
end

field_of(link::Link, u₀::Vector) = propagate(link.medium, launch(link.medium, u₀))

"Each symbol gets a response of its own."
function fit_matrix(link::Link)
    n = symbol_count(link)
    words = [drawn_word(number, n) for number in 0:max(1024, 8n)-1]
    S, R = stack([s; 1] for s in words), stack(transmit(link, s) for s in words)
    weights = (R * S') / (S * S')
    return weights[:, end], weights[:, 1:n]
end

"The waveform passes through one filter. A line is fitted at each frequency, from its spectrum to the field's."
function fit_filter(link::Link)
    waveforms = [waveform(link, drawn_word(number, symbol_count(link))) for number in 0:127]
    U, Y = fft.(waveforms), [fft(field_of(link, u₀)) for u₀ in waveforms]
    Ū, Ȳ = mean(U), mean(Y)
    variance = mean([abs2.(Uₖ - Ū) for Uₖ in U])
    covariance = mean([(Yₖ - Ȳ) .* conj.(Uₖ - Ū) for (Uₖ, Yₖ) in zip(U, Y)])
    transfer = covariance ./ (variance .+ 1e-10 * maximum(variance))
    readings(spectrum) = observe(link, complex_output(link.medium) ? ifft(spectrum) : real.(ifft(spectrum)))
    return readings(Ȳ - transfer .* Ū), stack(readings(transfer .* fft(collect(φ))) for φ in eachcol(link.Φ))
end

"Whether the medium commutes with a shift, and with a turn of the phase if the pulses are complex."
function is_uniform(link::Link)
    u₀ = waveform(link, [sign(sin(i^2)) for i in 1:symbol_count(link)])
    moved(u) = circshift(u, length(u) ÷ 3) * (eltype(u₀) <: Complex ? im : 1)
    field = field_of(link, moved(u₀))
    return norm(field - moved(field_of(link, u₀))) < 1e-6 * norm(field)
end

"The offset and A. A long word is fitted by a filter if that is as good, or if the matrix would be too large."
function fitted_response(link::Link)
    is_linear(link.medium) && return exact_response(link)
    n = symbol_count(link)
    needs_matrix = n * length(link.q) <= 2^21 && (n <= 32 || !is_uniform(link))
    return needs_matrix ? fit_matrix(link) : fit_filter(link)
end

"The variance of the white noise that would disturb the matched filters as much as what the fit leaves out."
function distortion_of(link::Link, offset::Vector{Float64}, A::Matrix{Float64})
    is_linear(link.medium) && return 0.0
    n = symbol_count(link)
    fresh = [drawn_word(2^15 + number, n) for number in 0:8*cld(512, n)-1]
    leaked = sum(sum(abs2, A' * (reals(transmit(link, s)) - offset - A * s)) for s in fresh)
    return leaked / sum(sum(abs2, A * s) for s in fresh)
end
