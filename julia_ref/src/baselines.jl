"The polarity of `y` at the sensor nearest to each pulse's sample. A tie goes to the lower position."
function peak_detection(link::Link, y::Vector)
    x = grid(link.medium)[link.pulse_samples] .- SLACK * cell(link.medium)
    return [sgn(real(y[argmin(abs.(link.q .- xᵢ))])) for xᵢ in x]
end

"Keep the frequencies of `y` up to |ω| = `bandwidth`, or all for `nothing`, and back-propagate that."
function filtered_backpropagate(link::Link, y::Vector, bandwidth)
    isnothing(bandwidth) && return backpropagate(link, y)
    ω = 2π .* fftfreq(length(y), 1 / cell(link.medium))
    kept = ifft(fft(y) .* (abs.(ω) .* (1 - SLACK) .<= bandwidth))
    return backpropagate(link, complex_output(link.medium) ? kept : real.(kept))
end

"Back-propagate `y`, which must cover the whole grid, and take the polarity at each pulse's sample."
backpropagation_detection(link::Link, y::Vector; bandwidth = nothing) =
    sgn.(at_pulse_samples(link, filtered_backpropagate(link, y, bandwidth)))
