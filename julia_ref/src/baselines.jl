"The polarity of `y` at the sensor nearest to each pulse's sample. A tie goes to the lower position."
function peak_detection(link::Link, y::Vector)
    x = grid(link.medium)[link.pulse_samples] .- SLACK * cell(link.medium)
    return [sgn(real(y[argmin(abs.(link.q .- xᵢ))])) for xᵢ in x]
end

"Back-propagate `y`, which must cover the whole grid, and take the polarity at each pulse's sample."
backpropagation_detection(link::Link{<:Fibre}, y::Vector) =
    sgn.(real.(backpropagate(link, y)[link.pulse_samples]))
