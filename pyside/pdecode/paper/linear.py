"""What the linear receiver, which knows neither the code nor the nonlinearity, means for the paper's claims."""

from pdecode.montecarlo.gains import snr_at
from pdecode.paper.claims import beats
from pdecode.paper.measuring import Curves

_WORTH_A_MENTION_DB = 1.0


def _lead(curves: Curves, first: str, second: str, ber: float) -> float | None:
    """How many dB sooner the first curve reaches this BER."""
    sooner, later = snr_at(curves[first], ber), snr_at(curves[second], ber)
    return None if sooner is None or later is None else later - sooner


def _distance(curves: Curves) -> tuple[float | None, str]:
    for ber, name in (1e-3, "1e-3"), (1e-2, "1e-2"):
        if (lead := _lead(curves, "mmse", "gf", ber)) is not None:
            return lead, f"It reaches BER {name} {abs(lead):.1f} dB {'before' if lead > 0 else 'after'} Algorithm 1."
    return None, "The curves of this run are too short to give the distance between the two."


def on_heat(curves: Curves) -> str:
    lead, distance = _distance(curves)
    text = f"**Fig. 4.** `mmse` combines all the samples of a pulse, and does not use the code. {distance}"
    ber = curves["peak"][-1].ber
    whole, linear = _lead(curves, "gf", "peak", ber), _lead(curves, "mmse", "peak", ber)
    if lead is None or whole is None or linear is None:
        return text
    text += (
        f" At BER {ber:.1e}, the best that peak detection reaches here, Algorithm 1 gains {whole:.1f} dB over peak "
        f"detection, and `mmse` gains {linear:.1f} dB."
    )
    if linear > whole / 2:
        text += " So most of the gain in this figure comes from ordinary linear filtering, and little from the code."
    return text


def on_the_fibre(curves: Curves) -> str:
    lead, distance = _distance(curves)
    evidence = beats("", curves["mmse"], curves["gf"]).evidence.lower().replace("db", "dB")
    text = "**Fig. 5.** `mmse` treats the fibre as linear, with its mean Kerr rotation, and does not use the code."
    text += f" {distance} It is {evidence}"
    if lead is not None and lead > _WORTH_A_MENTION_DB:
        text += (
            " So this figure does not show that decoding through the nonlinear solver pays: a receiver that ignores "
            "both the nonlinearity and the code does better. It shows that Algorithm 1 beats a weak baseline, which "
            "sends the noise of the grid's whole bandwidth back through the Kerr effect."
        )
    return text
