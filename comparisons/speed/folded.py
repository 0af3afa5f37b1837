"""The baseline that an expert would write for heat: Algorithm 1 with the solver folded into a matrix.

Heat is linear, so the readings are s A, and the loss gradient at the pulses' samples is 2 (s A − y) B.
"""

from collections.abc import Callable
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np

import pdecode
from pdecode.numerics.compiling import compiled
from pdecode.numerics.cores import cores
from speed.timing import Rival, fastest, on_every_core

SNR_DB = 4
WORDS = 16_384  # on each core
BATCHES = 64, 256, 1024

Decoder = Callable[[jax.Array, jax.Array], jax.Array]


def _by_logarithms(H: np.ndarray, s: jax.Array) -> jax.Array:
    """Each check's product, as the paper's line 7 has it."""
    negatives = (s < 0) @ H.T
    return (1 - 2 * (negatives % 2)) * jnp.exp(jnp.log(jnp.abs(s)) @ H.T)


def _by_gathering(H: np.ndarray, s: jax.Array) -> jax.Array:
    """Each check's product, where all checks have one weight."""
    members = np.array([np.flatnonzero(row) for row in H])
    products = s[:, members[:, 0]]
    for column in members.T[1:]:
        products *= s[:, column]
    return products


def _decoder(system: pdecode.System, check_products: Callable[[np.ndarray, jax.Array], jax.Array]) -> Decoder:
    rod = system.channel
    H = system.code.H.toarray().astype(float)
    pulse_samples = np.floor((system.positions - rod.grid[0]) / rod.dx + 1e-9).astype(int)
    A = system.transmit(np.eye(system.code.n))
    B = system.propagate(np.eye(rod.samples)[pulse_samples]).T
    AB = A @ B

    def decode(y: jax.Array, s0: jax.Array) -> jax.Array:
        yB = y @ B

        def step(_: int, s: jax.Array) -> jax.Array:
            d = check_products(H, s)
            h = 4 * system.alpha * (s**2 - 1) * s + 2 * system.beta * ((d**2 - d) @ H) / s
            return s - system.step_size * (2 * (s @ AB - yB) + system.gamma * h)

        return jnp.sign(jax.lax.fori_loop(0, system.iterations, step, s0))

    return decode


def _decoding_alone(system: pdecode.System, decode: Decoder, batch: int) -> Rival:
    _, y, s0 = pdecode.simulate(system, SNR_DB, batch)
    fast = compiled(decode)
    with jax.enable_x64(True):
        assert np.array_equal(fast(y, s0), pdecode.decode(system, y, s0).symbols)
        arrays = jnp.asarray(y), jnp.asarray(s0)

    def run() -> None:
        with jax.enable_x64(True):
            for _ in range(WORDS // batch):
                fast(*arrays).block_until_ready()

    return Rival(f"folded, decoding alone, batch {batch}", cores(), cores() * WORDS, on_every_core(run))


def _whole_sweep(system: pdecode.System, decode: Decoder, batch: int) -> Rival:
    """NumPy draws the noise in float32, which is quicker than JAX's generator."""
    code = system.code
    generator = code.encode(np.eye(code.k, dtype=int)).astype(float)
    A = system.transmit(np.eye(code.n))
    sigma = 10 ** (-SNR_DB / 20)

    @compiled
    def bit_errors(bits: jax.Array, noise: jax.Array, s0: jax.Array) -> jax.Array:
        sent = 1 - 2 * (bits @ generator % 2)
        return (decode(sent @ A + sigma * noise, system.sigma_s * s0) != sent).sum()

    def run() -> None:
        rng = np.random.Generator(np.random.SFC64())
        with jax.enable_x64(True):
            for _ in range(WORDS // batch):
                bits = rng.integers(0, 2, (batch, code.k))
                noise = rng.standard_normal((batch, A.shape[1]), np.float32)
                int(bit_errors(bits, noise, rng.standard_normal((batch, code.n))))

    return Rival(f"folded, a whole sweep, batch {batch}", cores(), cores() * WORDS, on_every_core(run))


def folded_rivals(system: pdecode.System) -> list[Rival]:
    """A whole sweep and the decoding alone, each in its fastest form."""
    decoders = [_decoder(system, products) for products in (_by_logarithms, _by_gathering)]
    forms = list(product(decoders, BATCHES))
    return [fastest(work(system, *form) for form in forms) for work in (_whole_sweep, _decoding_alone)]
