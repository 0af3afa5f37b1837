"""Hamming and BCH codes, from their definition. A polynomial over GF(2) is an int: bit i holds xⁱ."""

import numpy as np

from pdecode.codes.code import Code
from pdecode.errors import InputError

MAX_LENGTH = 1023

# The primitive polynomials behind the usual tables of BCH codes, by code length.
_PRIMITIVE = {
    3: 0o7,
    7: 0o13,
    15: 0o23,
    31: 0o45,
    63: 0o103,
    127: 0o211,
    255: 0o435,
    511: 0o1021,
    1023: 0o2011,
}

_X_PLUS_1 = 0b11
_SUGGESTED_DIMENSIONS = 12  # how many a refusal lists


def _x_to_the_n_plus_1(n: int) -> int:
    return (1 << n) | 1


def _degree(a: int) -> int:
    return a.bit_length() - 1


def _multiply(a: int, b: int) -> int:
    product = 0
    for i in range(b.bit_length()):
        if (b >> i) & 1:
            product ^= a << i
    return product


def _divide(a: int, b: int) -> tuple[int, int]:
    """The quotient and the remainder, by long division."""
    quotient = 0
    while (shift := a.bit_length() - b.bit_length()) >= 0:
        quotient |= 1 << shift
        a ^= b << shift
    return quotient, a


def _gcd(a: int, b: int) -> int:
    while b != 0:
        _, remainder = _divide(a, b)
        a, b = b, remainder
    return a


def _cyclotomic_cosets(n: int) -> list[set[int]]:
    """The orbits of 1 … n − 1 under doubling modulo n, by their least member."""
    cosets: list[set[int]] = []
    seen: set[int] = set()
    for i in range(1, n):
        if i not in seen:
            coset = {i * pow(2, j, n) % n for j in range(n)}
            cosets.append(coset)
            seen |= coset
    return cosets


def _cyclotomic_polynomial(n: int) -> int:
    """xⁿ + 1, without the factors that it shares with xᵈ + 1 for a smaller divisor d. Its roots have order n."""
    f = _x_to_the_n_plus_1(n)
    for d in range(1, n):
        if n % d == 0:
            f, _ = _divide(f, _gcd(f, _x_to_the_n_plus_1(d)))
    return f


def _root_of_unity(n: int, cosets: list[set[int]]) -> int:
    """The minimal polynomial of an element α of order n."""
    if n in _PRIMITIVE:
        return _PRIMITIVE[n]
    f = _cyclotomic_polynomial(n)
    for coset in cosets:  # Berlekamp: these sums separate the irreducible factors of xⁿ + 1
        coset_sum = sum(1 << i for i in coset)
        factor = _gcd(f, coset_sum)
        if factor != 1:
            f = factor
    return f


def _powers_of_alpha(n: int, modulus: int) -> list[int]:
    """α⁰ … αⁿ⁻¹, where α is x modulo its minimal polynomial."""
    powers = [1]
    while len(powers) < n:
        _, times_alpha = _divide(powers[-1] << 1, modulus)
        powers.append(times_alpha)
    return powers


def _minimal_polynomial(i: int, powers: list[int]) -> int:
    """The first linear relation among 1, αⁱ, α²ⁱ, …, by Gaussian elimination on the powers of α."""
    # Each entry is a polynomial's value at αⁱ, and that polynomial. Its key is the value's highest bit.
    basis: dict[int, tuple[int, int]] = {}
    while True:
        degree = len(basis)
        polynomial = 1 << degree
        value = powers[i * degree % len(powers)]
        while value.bit_length() in basis:
            other_value, other_polynomial = basis[value.bit_length()]
            value ^= other_value
            polynomial ^= other_polynomial
        if value == 0:
            return polynomial
        basis[value.bit_length()] = (value, polynomial)


def bch_generators(n: int) -> dict[int, int]:
    """Generator polynomials by dimension: the narrow-sense BCH codes and their even-weight subcodes.

    A narrow-sense g(x) is the product of the distinct minimal polynomials of α, α², …, up to some power, and its
    dimension is n − deg g. Its even-weight subcode has (x + 1) g(x).
    """
    cosets = _cyclotomic_cosets(n)
    powers = _powers_of_alpha(n, _root_of_unity(n, cosets))
    narrow_sense = {}
    g = 1
    for coset in cosets:
        g = _multiply(g, _minimal_polynomial(min(coset), powers))
        narrow_sense[n - _degree(g)] = g
    even_weight = {k - 1: _multiply(g, _X_PLUS_1) for k, g in narrow_sense.items() if k > 1}
    return even_weight | narrow_sense  # where both have a dimension, it names the narrow-sense code


def _hamming_dimension(n: int) -> int:
    return n - n.bit_length()


def _check_hamming(name: str, n: int, k: int) -> None:
    if n not in _PRIMITIVE or k != _hamming_dimension(n):
        allowed = ", ".join(f"hamming-{length}-{_hamming_dimension(length)}" for length in _PRIMITIVE)
        raise InputError(f"there is no code {name}; allowed: {allowed}")


def _generator_polynomial(name: str, n: int, k: int) -> int:
    if n % 2 == 0 or not 3 <= n <= MAX_LENGTH:
        raise InputError(f"there is no code {name}; allowed: an odd length from 3 to {MAX_LENGTH}")
    generators = bch_generators(n)
    if k not in generators:
        by_distance = sorted(generators, key=lambda other: abs(other - k))
        nearest = sorted(by_distance[:_SUGGESTED_DIMENSIONS])
        allowed = ", ".join(map(str, nearest))
        raise InputError(f"there is no code {name}; nearest allowed k for n = {n}: {allowed}")
    return generators[k]


def named_code(name: str) -> Code:
    """The code called `hamming-N-K` or `bch-N-K`.

    Row 0 of H holds the check polynomial (xⁿ + 1)/g(x), highest power first. Row i is that, moved i places right.
    """
    family, length, dimension = name.lower().split("-")
    n = int(length)
    k = int(dimension)
    if family == "hamming":
        _check_hamming(name, n, k)
    generator = _generator_polynomial(name, n, k)
    check_polynomial, _ = _divide(_x_to_the_n_plus_1(n), generator)
    digits = f"{check_polynomial:b}".ljust(n, "0")
    first_row = np.array([int(digit) for digit in digits])
    H = [np.roll(first_row, i) for i in range(n - k)]
    return Code(H, f"{family}-{n}-{k}")
