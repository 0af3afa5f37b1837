# Zygote takes over a minute to compile these gradients. Running them here keeps that work on disk.
@compile_workload for kind in ("heat", "nlse"), noise in ("gaussian", "laplacian")
    p = Dict{String,Any}(
        "kind" => kind, "noise" => noise, "H" => [1 1], "grid" => [1.0, 2, 3], "positions" => [1.0, 3],
        "steps" => 1, "iterations" => 1, "bp_iterations" => 1,
    )
    for key in split("dx pulse_width step_size gamma alpha beta gradient_scale diffusivity dispersion nonlinearity")
        p[key] = 1.0
    end
    p["dt"] = 0.1
    link, decoder, s = Link(p), Decoder(p), [0.5, 0.5]
    y = transmit(link, -s)
    decide(trajectory(link, decoder, y, s))
    exact_trajectory(link, decoder, y, s)
    settings_gradient(link, y, y)
    most_likely(Codebook(link, p["H"]), y)
    posterior(Bp(link, TannerGraph(p)), y)
    posterior(Turbo(link, TannerGraph(p)), y)
end
