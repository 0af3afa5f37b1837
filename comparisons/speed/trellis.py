"""`trellis` beside `turbo` near their thresholds, and its growth with the code's length."""

from statistics import median

from speed.processes import timed_sweep
from speed.timing import Rival, raced, ratio, table

SNR_DB = -8.25  # on the paper's fibre, `trellis` loses one word in ten here
WORDS = 128


def race() -> str:
    """Each decodes the same readings, in both precisions."""
    import pdecode  # not before `scaling`, whose children would start from this process's memory

    system = pdecode.load_system("nlse", code="ldpc-204-102")
    sent, y, _ = pdecode.simulate(system, SNR_DB, WORDS)

    def rival(decoder: str, dtype: str) -> Rival:
        readings = y.astype(dtype)
        return Rival(decoder, 1, WORDS, lambda: pdecode.decode(system, readings, decoder=decoder, snr_db=SNR_DB))

    rows = []
    for precision, dtype in (("float64", "complex128"), ("float32", "complex64")):
        rivals = [rival("turbo", dtype), rival("trellis", dtype)]
        times = raced(rivals)
        for one, own in zip(rivals, times):
            errors = (one.run().symbols != sent).any(1).sum()
            rows.append([f"`{one.name}`, {precision}", errors, f"{1e3 * median(own):.2f}", ratio(own, times[0])])
    return table(["decoder", f"word errors of {WORDS}", "ms a word", "÷ `turbo`"], rows)


def scaling() -> str:
    """At −12 dB no word converges, so each takes all of its 20 rounds."""
    rows = []
    for n, words in ((1008, 160), (10_008, 16)):
        changes = {"code": f"ldpc-{n}-{n // 2}"}
        first, each, peak = timed_sweep("nlse", words, changes, decoders="trellis", snr_db=-12, threads=1)
        rows.append([f"{n:,}", f"{first:.1f}", f"{1e3 * each:,.1f}", f"{1e6 * each / n:.1f}", f"{peak:,.0f}"])
    return table(["n", "first call, s", "ms a word", "µs a symbol", "peak MiB"], rows)
