# The rules that we lend to Zygote for a twin. docs/own-pde.md lists them.

const RULES_USED = Set{String}()

# Nearly every spectral solver makes its frequencies or plans from p, and Zygote can follow neither by itself.
for f in (:fftfreq, :rfftfreq)
    @eval Zygote.@adjoint function AbstractFFTs.$f(n::Int, rate::Real)
        push!(RULES_USED, $(String(f)))
        return collect(AbstractFFTs.$f(n, rate)), Δ -> (nothing, real(AbstractFFTs.$f(n)' * Δ))
    end
end
for f in (:plan_fft, :plan_ifft, :plan_rfft, :plan_irfft)
    @eval Zygote.@adjoint function AbstractFFTs.$f(arguments...; options...)
        push!(RULES_USED, $(String(f)))
        return AbstractFFTs.$f(arguments...; options...), Returns(nothing)
    end
end

# Earlier Zygotes fail on get(p, key, default). This private name is used only in them, and they no longer change.
if pkgversion(Zygote) < v"0.7.12"
    looked_up(p, key, default) = haskey(p, key) ? p[key] : default

    function Zygote._pullback(context::Zygote.AContext, ::typeof(get), p::Dict{String,Any}, key, default)
        push!(RULES_USED, "get")
        return Zygote._pullback(context, looked_up, p, key, default)
    end
end
