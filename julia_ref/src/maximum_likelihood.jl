"A basis of the words b of length `n` that satisfy the checks `A`, over GF(2)."
function code_basis(A::Vector{Vector{Int}}, n::Int)
    basis = [BitVector(1:n .== j) for j in 1:n]
    for Aᵢ in A
        # Of the words that break this check, one leaves the basis and mends the others.
        breaking = findall(b -> isodd(count(b[Aᵢ])), basis)
        isempty(breaking) && continue
        for j in breaking[2:end]
            basis[j] .⊻= basis[breaking[1]]
        end
        deleteat!(basis, breaking[1])
    end
    return basis
end

"Every codeword, as symbols ±1."
function codewords(H::AbstractMatrix)
    words = [ones(size(H, 2))]
    for b in code_basis(checks_of(H), size(H, 2))
        append!(words, [s .* (1 .- 2b) for s in words])
    end
    return words
end

"""
    Codebook(link, H)

Every codeword, with its noiseless readings.
"""
struct Codebook{Noise,Reading}
    noise::Noise
    words::Vector{Vector{Float64}}
    readings::Vector{Vector{Reading}}
end

function Codebook(link::Link, H::AbstractMatrix)
    words = codewords(H)
    return Codebook(link.noise, words, [transmit(link, s) for s in words])
end

"The codeword whose readings explain `y` best."
function most_likely(book::Codebook, y::Vector)
    residual = y - first(book.readings)
    return book.words[argmin([penalty(book.noise, residual .= y .- r) for r in book.readings])]
end
