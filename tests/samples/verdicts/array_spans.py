import numpy as np

import pdecode


class Spans(pdecode.Channel):
    steps: int
    spans: np.ndarray

    def solve(self, u0):
        return u0 * self.spans.sum()


system = pdecode.load_system("heat-demo", channel=Spans(samples=199, dx=0.05, steps=2, spans=np.array([0.4, 0.6])))
