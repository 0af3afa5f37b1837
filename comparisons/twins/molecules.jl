function propagate(p, u)
    dx = p["dx"]
    for _ in 1:p["steps"]
        left, right = vcat(0.0, u[1:end-1]), vcat(u[2:end], 0.0)
        advection = p["velocity"] * (u - left) / dx
        diffusion = p["diffusivity"] * (left - 2u + right) / dx^2
        uptake = p["rate"] * u ./ (1 .+ p["saturation"] * abs.(u))
        u = u + p["dt"] * (diffusion - advection - uptake)
    end
    return u
end
