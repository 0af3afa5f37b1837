function wave(p, u)
    v = zero(u)
    for _ in 1:p["steps"]
        u_xx = (circshift(u, 1) - 2u + circshift(u, -1)) / p["dx"]^2
        v = v + p["dt"] * (p["speed"]^2 * u_xx - get(p, "damping", 0.0) * v)
        u = u + p["dt"] * v
    end
    return u
end

propagate(p, u) = p["ceiling"] * tanh.(wave(p["wave"], u) / p["ceiling"])
