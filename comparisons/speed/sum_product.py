"""`bp` beside Sionna's decoder and the ldpc package's, on the same LLRs and on one core."""

import os
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from importlib.util import find_spec
from multiprocessing import get_context
from statistics import median

import numpy as np
import scipy.sparse

import pdecode
from speed.timing import Rival, fastest, raced, ratio, table

CODE, EBN0_DB, WORDS = "ldpc-1008-504", 2, 400  # at rate ½ the SNR equals Eb/N0


def _ours(system: pdecode.System, y: np.ndarray) -> Rival:
    def run() -> np.ndarray:
        return pdecode.decode(system, y, y, decoder="bp", snr_db=EBN0_DB).symbols < 0

    return Rival(f"`bp`, {y.dtype}", 1, len(y), run)


def _ldpc(H: scipy.sparse.csr_array, llrs: np.ndarray) -> Rival:
    import ldpc

    options = {"max_iter": 100, "bp_method": "product_sum", "input_vector_type": "received_vector"}
    decoder = ldpc.BpDecoder(scipy.sparse.csr_matrix(H, dtype=np.uint8), error_rate=0.1, schedule="parallel", **options)
    doubts, bits = 1 / (1 + np.exp(np.abs(llrs))), (llrs < 0).astype(np.uint8)

    def one(doubt: np.ndarray, word: np.ndarray) -> np.ndarray:
        decoder.update_channel_probs(doubt)
        return decoder.decode(word)

    return Rival(f"ldpc {version('ldpc')}, C++, float64", 1, len(llrs), lambda: np.array(list(map(one, doubts, bits))))


def _sionna(H: scipy.sparse.csr_array, llrs: np.ndarray, batch: int) -> Rival:
    """It cannot stop early by itself. So it runs five iterations at a time, on the words that are still wrong."""
    import torch
    from sionna.phy.fec.ldpc import LDPCBPDecoder

    torch.set_num_threads(1)
    decoder = LDPCBPDecoder(scipy.sparse.csr_matrix(H), num_iter=5, return_state=True)
    logits = torch.tensor(-llrs, dtype=torch.float32)

    @torch.no_grad()
    def run() -> np.ndarray:
        decided = np.zeros(llrs.shape, int)
        for left in np.array_split(np.arange(len(llrs)), len(llrs) // batch):
            state = None
            for _ in range(20):
                bits, state = decoder(logits[left], msg_v2c=state)
                decided[left] = bits.numpy()
                wrong = (H @ decided[left].T % 2).any(0)
                left, state = left[wrong], state[wrong] if len(state) == len(wrong) else state[:, wrong]
                if not len(left):
                    break
        return decided

    return Rival(f"Sionna, float32, batch {batch}", 1, len(llrs), run)


def _race() -> str:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    system = pdecode.load_system("awgn", code=CODE)
    sent, y, _ = pdecode.simulate(system, EBN0_DB, WORDS)
    H, llrs = system.code.H, 2 * y * 10 ** (EBN0_DB / 10)
    rivals = [_ours(system, y), _ours(system, y.astype(np.float32))]
    if find_spec("ldpc"):
        rivals.append(_ldpc(H, llrs))
    if find_spec("sionna"):
        rivals.append(fastest(_sionna(H, llrs, batch) for batch in (50, WORDS)))
    times = raced(rivals)
    rows = [
        [rival.name, (rival.run() != (sent < 0)).any(1).sum(), f"{1e3 * median(own):.2f}", ratio(own, times[0])]
        for rival, own in zip(rivals, times)
    ]
    return table(["decoder", f"word errors of {WORDS}", "ms a word", "÷ ours in float64"], rows)


def race() -> str:
    """In a new process, which is held to one core before any library starts its threads."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_race).result()
