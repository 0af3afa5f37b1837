"""Plainly wrong: both gradients are zero."""

import numpy as np


def loss_gradient(p, u0, y):
    return np.zeros_like(u0)


def potential_gradient(p, s):
    return np.zeros_like(s)
