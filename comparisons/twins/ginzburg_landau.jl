using FFTW

function propagate(p, u)
    ω = 2π * fftfreq(length(u), 1 / p["dx"])
    spreading = exp.(-p["alpha"] * ω .^ 2 * p["dt"])
    F = plan_fft(u)
    for _ in 1:p["steps"]
        u = u .* exp.((p["gain"] - p["beta"] * abs2.(u)) * p["dt"])
        u = F \ (spreading .* (F * u))
    end
    return u
end
