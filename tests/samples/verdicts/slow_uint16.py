import time

import numpy as np


def waveform(p, s):
    time.sleep(0.11)
    grid = p["grid"][np.arange(len(p["grid"])).astype(np.uint16)]
    return np.exp(-((grid[:, None] - p["positions"]) ** 2) / (2 * p["pulse_width"] ** 2)) @ s
