# What each pattern of a few neighbouring pulses looks like at the sensors.
# A pattern is a number whose binary digits are the symbols of the window, the earliest first, with 1 for −1.

"""
    Lookup(link; window = nothing)

The table of the decoder `trellis`. Without a window it takes the shortest that is enough.
"""
struct Lookup{Reading}
    W::Int                      # pulses a window
    bits::Int                   # symbols a pulse
    owner::Vector{Int}          # the pulse in the middle of each sensor's window
    centre::Vector{Reading}     # each sensor's mean reading
    μ::Matrix{Reading}          # μ[j, pattern + 1]: the mean reading of sensor j under a pattern, less its centre
    v::Vector{Float64}          # the energy that pulses outside the window add to each pulse's sensors
end

pulse_count(link::Link) = length(link.pulse_samples)

symbols_a_pulse(link::Link) = symbol_count(link) ÷ pulse_count(link)

"influence[j, k]: the mean of |Δy|² at sensor j as pulse k is flipped."
function influences(link::Link)
    n, bits = symbol_count(link), symbols_a_pulse(link)
    flipped(s, k) = [cld(i, bits) == k ? -s[i] : s[i] for i in 1:n]
    return mean(map(0:7) do number
        s = drawn_word(number, n)
        y = transmit(link, s)
        reduce(hcat, [abs2.(transmit(link, flipped(s, k)) - y) for k in 1:pulse_count(link)])
    end)
end

window_round(k, W) = (k-W÷2):(k+W÷2)

"The influence on one sensor that lies in the window round pulse k."
held(influence, k, W) = sum(influence[intersect(window_round(k, W), eachindex(influence))])

"The pulse that moves a sensor most, or the one nearest to it whose window holds clearly more."
function middle_of(influence, W)
    strongest = findfirst(>=((1 - 1e-6) * maximum(influence)), influence)
    candidates = sort(window_round(strongest, W); by = k -> abs(k - strongest))
    most = maximum(held(influence, k, W) for k in candidates)
    return first(k for k in candidates if held(influence, k, W) >= most - 1e-4 * sum(influence))
end

function shortest_window(influence::Matrix, bits)
    left_out(W) = 1 - sum(held(row, middle_of(row, W), W) for row in eachrow(influence)) / sum(influence)
    longest = 11 ÷ bits     # which has at most 2,048 patterns
    for W in 1:2:longest
        left_out(W) <= 0.001 && return W
    end
    left_out(longest) <= 0.1 || throw(ArgumentError("trellis needs a channel with short memory; use turbo"))
    return longest
end

"The pattern round pulse k. Past the word's ends its digits are 0."
function pattern_at(s, k, W, bits)
    window = window_round(k, W)
    digit(i) = 1 <= i <= length(s) && s[i] < 0
    return foldl((number, i) -> 2number + digit(i), (first(window)-1)*bits+1:last(window)*bits; init = 0)
end

"Words of period W + 2 show every pattern at every place, with every pair of neighbours."
function mean_readings(link::Link, owner, W)
    n, bits = symbol_count(link), symbols_a_pulse(link)
    period, patterns = (W + 2) * bits, 2^(W * bits)
    sums = zeros(eltype(transmit(link, ones(n))), length(owner), patterns)
    counts = zeros(length(owner), patterns)
    for number in 0:2^period-1
        s = [1.0 - 2 * (number >> (i % period) & 1) for i in 1:n]
        for (j, yⱼ) in enumerate(transmit(link, s))
            column = pattern_at(s, owner[j], W, bits) + 1
            sums[j, column] += yⱼ
            counts[j, column] += 1
        end
    end
    in_the_word = [pattern_at(-ones(n), k, W, bits) for k in owner]     # the digits that count
    means = sums ./ counts
    return [means[j, (pattern&in_the_word[j])+1] for j in eachindex(owner), pattern in 0:patterns-1]
end

"What the table misses on words that have no period."
function unexplained(link::Link, owner, means, W)
    v = zeros(pulse_count(link))
    numbers = 8:71
    for number in numbers
        s = drawn_word(number, symbol_count(link))
        for (j, yⱼ) in enumerate(transmit(link, s))
            v[owner[j]] += abs2(yⱼ - means[j, pattern_at(s, owner[j], W, symbols_a_pulse(link))+1])
        end
    end
    return v / length(numbers)
end

function Lookup(link::Link; window = nothing)
    influence, bits = influences(link), symbols_a_pulse(link)
    W = isnothing(window) ? shortest_window(influence, bits) : window
    owner = [clamp(middle_of(row, W), 1, pulse_count(link)) for row in eachrow(influence)]
    means = mean_readings(link, owner, W)
    centre = mean.(eachrow(means))
    return Lookup(W, bits, owner, centre, means .- centre, unexplained(link, owner, means, W))
end
