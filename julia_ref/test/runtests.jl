using PDecodeRef
using Random: Xoshiro
using Test
import Zygote

const H = [1 0 1 1 1 0 0; 0 1 0 1 1 1 0; 0 0 1 0 1 1 1]
const WORD = [-1.0, -1, 1, -1, 1, 1, 1]
const DECODER = Decoder(H; η = 0.1, γ = 0.1, α = 1, β = 1, U = 20)

wire(; ends...) = Heat(; λ = 0.2, ℓ = 0.05, h = 0.005, Nx = 200, Nt = 100, ends...)
fibre(; s = 1, N² = 1, Δξ = 0.025, steps = 20) =
    Fibre(; s, N², τ₁ = -19.2, Δτ = 0.15, samples = 256, Δξ, steps)
links(; options...) =
    (Link(wire(); p = 1.25 .* (1:7), T₀ = 0.2, options...), Link(fibre(); p = -9:3:9, T₀ = 1, options...))
worst(a, b) = maximum(abs.(a - b))

@testset "PDecodeRef" begin
    @testset "heat spreads a Gaussian" begin
        x = grid(wire()) .- 5
        variance = 0.25 + 2 * 0.2 * 0.5
        spread = sqrt(0.25 / variance) .* exp.(-x .^ 2 ./ 2variance)
        @test worst(propagate(wire(), exp.(-x .^ 2 ./ 0.5)), spread) < 1e-3
        @test_throws ArgumentError Heat(; λ = 1, ℓ = 0.05, h = 0.005, Nx = 200, Nt = 1)
    end

    @testset "a straight line between the end values is steady" begin
        medium = wire(d₁ = fill(1.0, 100), d₂ = fill(3.0, 100))
        line = 1 .+ grid(medium) ./ 5
        @test worst(propagate(medium, line), line) < 1e-13
        @test observe(Link(medium; p = [5], T₀ = 1, q = [7.512, 0.05]), line) ≈ [2.5024, 1.01]
    end

    @testset "the fundamental soliton keeps its shape" begin
        medium = fibre(s = -1, Δξ = 0.005, steps = 100)
        U = complex.(sech.(grid(medium)))
        @test worst(propagate(medium, U), U .* cis(0.25)) < 1e-4
        @test worst(backpropagate(medium, propagate(medium, U)), U) < 1e-12
    end

    @testset "the loss gradient matches finite differences" for noise in (Gaussian(), Laplacian()),
        link in links(; noise)

        u₀ = PDecodeRef.as_field(link.medium, waveform(link, WORD))
        y = transmit(link, -WORD) .+ 0.3
        v = u₀ isa Vector{Float64} ? sin.(eachindex(u₀)) : cis.(eachindex(u₀))
        y = y isa Vector{Float64} ? y : y .+ 0.2im
        slope = (loss(link, u₀ + 1e-6v, y) - loss(link, u₀ - 1e-6v, y)) / 2e-6
        @test real(loss_gradient(link, u₀, y)' * v) ≈ slope atol = 1e-6
    end

    @testset "the loss gradient is finite on a dark fibre" begin
        link = links()[2]
        @test all(isfinite, loss_gradient(link, zeros(256), transmit(link, WORD)))
    end

    @testset "the Laplacian loss is flat where the residual is zero" for link in links(noise = Laplacian())
        dark = zeros(length(link.q))
        @test iszero(loss_gradient(link, dark, dark))
    end

    @testset "the potential gradient is that of the polynomial" begin
        for s in (sin.(1:7), [0.0, 0.5, -1, 2, 0.3, 1, -0.7], zeros(7))
            @test potential_gradient(DECODER, s) ≈ Zygote.gradient(x -> potential(DECODER, x), s)[1]
        end
        @test potential(DECODER, WORD) == 0
    end

    @testset "line 7, the product rule and Zygote agree" begin
        rng = Xoshiro(7)
        for _ in 1:300
            n = rand(rng, 1:12)
            decoder = Decoder(rand(rng, 0:1, rand(rng, 1:6), n); η = 1, γ = 1, α = rand(rng), β = rand(rng), U = 1)
            s = randn(rng, n) .* 10.0 .^ rand(rng, -4:2, n)
            @test PDecodeRef.line_7_holds(decoder, s)
            @test PDecodeRef.line_7(decoder, s) ≈ potential_gradient(decoder, s) rtol = 1e-11
            @test PDecodeRef.line_7(decoder, s) ≈ Zygote.gradient(x -> potential(decoder, x), s)[1] rtol = 1e-11
        end
    end

    @testset "the product rule takes over where line 7 fails" begin
        for s in ([0.0, 0.5, -1, 2, 0.3, 1, -0.7], [1e-320, 1, 1e-5, 0.7, 1, 1, 1], fill(1e40, 7))
            @test !isapprox(PDecodeRef.line_7(DECODER, s), potential_gradient(DECODER, s); rtol = 1e-12)
            @test paper_potential_gradient(DECODER, s) == potential_gradient(DECODER, s)
        end
    end

    @testset "the settings' gradient matches finite differences" begin
        link(N²) = Link(fibre(; N²); p = -9:3:9, T₀ = 1)
        u₀, y = waveform(link(1), WORD), transmit(link(1.2), WORD)
        slope = (loss(link(1 + 1e-6), complex.(u₀), y) - loss(link(1 - 1e-6), complex.(u₀), y)) / 2e-6
        @test settings_gradient(link(1), u₀, y)[2] ≈ slope rtol = 1e-6
    end

    @testset "the codewords are the words that pass every check" begin
        words = PDecodeRef.codewords([H; H[1:1, :]])
        @test length(unique(words)) == length(words) == 16
        @test all(potential(DECODER, s) == 0 for s in words)
    end

    @testset "sum-product is exact on one check" begin
        llr = [0.3, -1.2, 2.0, 0.7]
        words = PDecodeRef.codewords([1 1 1 1])
        weight(j, symbol) = sum(exp(llr' * s / 2) for s in words if s[j] == symbol)
        @test sum_product(TannerGraph([1 1 1 1]; iterations = 1), llr) ≈ [log(weight(j, 1) / weight(j, -1)) for j in 1:4]
    end

    @testset "BCJR is the sum over all words" for link in links()
        table = PDecodeRef.Lookup(link; window = 3)
        γ = PDecodeRef.branch_likelihoods(table, transmit(link, 0.3WORD) - table.centre, 1.0, 4.0)
        prior = sin.(1.0:7)
        words = [[1.0 - 2 * (number >> i & 1) for i in 0:6] for number in 0:127]
        weight(s) = exp(sum(γ[k, PDecodeRef.pattern_at(s, k, 3, 1)+1] for k in 1:7) + prior' * s / 2)
        llr(i) = log(sum(weight(s) for s in words if s[i] > 0) / sum(weight(s) for s in words if s[i] < 0))
        @test PDecodeRef.extrinsic(table, γ, prior) + prior ≈ llr.(1:7)
    end

    @testset "every decoder recovers a noiseless word" for link in links()
        y = transmit(link, WORD)
        @test decide(trajectory(link, DECODER, y, zeros(7))) == (WORD, false)
        @test decide(exact_trajectory(link, DECODER, y, zeros(7))) == (WORD, false)
        @test estimate(LeastSquares(link), y) ≈ WORD
        @test most_likely(Codebook(link, H), y) == WORD
        for Receiver in (Bp, Turbo, Trellis)
            @test decide(posterior(Receiver(link, TannerGraph(H; iterations = 9)), y)) == (WORD, false)
        end
        @test peak_detection(link, y) == WORD
        link.medium isa Fibre && @test backpropagation_detection(link, y) == WORD
    end

    @testset "a diverged word is decided from its last finite state" begin
        @test decide([1.0 2; -3 0; Inf -1; NaN NaN]) == ([-1, 1], true)
        for link in links()
            @test decide(trajectory(link, DECODER, transmit(link, WORD), fill(50.0, 7)))[2]
        end
    end

    @testset "a pulse on the grid keeps its own sample" begin
        medium = Heat(; λ = 0.01, ℓ = 0.01, h = 0.001, Nx = 512, Nt = 50)
        @test Link(medium; p = [0.16i for i in 1:31], T₀ = 0.02).pulse_samples == 16:16:496
    end
end
