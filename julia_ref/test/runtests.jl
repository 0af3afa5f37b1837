using PDecodeRef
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

    @testset "every decoder recovers a noiseless word" for link in links()
        y = transmit(link, WORD)
        @test decide(trajectory(link, DECODER, y, zeros(7))) == (WORD, false)
        @test decide(exact_trajectory(link, DECODER, y, zeros(7))) == (WORD, false)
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
