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


def _multiply(a: int, b: int) -> int:
    product = 0
    for i in range(b.bit_length()):
        if b >> i & 1:
            product ^= a << i
    return product


def _divide(a: int, b: int) -> tuple[int, int]:
    quotient = 0
    while (shift := a.bit_length() - b.bit_length()) >= 0:
        quotient |= 1 << shift
        a ^= b << shift
    return quotient, a


def _gcd(a: int, b: int) -> int:
    while b:
        a, b = b, _divide(a, b)[1]
    return a


def _cosets(n: int) -> list[set[int]]:
    """The orbits of 1 … n − 1 under doubling modulo n, by their least member."""
    cosets: list[set[int]] = []
    for i in range(1, n):
        if not any(i in coset for coset in cosets):
            cosets.append({i * pow(2, j, n) % n for j in range(n)})
    return cosets


def _root_of_unity(n: int, cosets: list[set[int]]) -> int:
    """The minimal polynomial of an element α of order n."""
    if n in _PRIMITIVE:
        return _PRIMITIVE[n]
    f = 1 << n | 1
    for d in range(1, n):
        if n % d == 0:
            f = _divide(f, _gcd(f, 1 << d | 1))[0]
    for coset in cosets:  # Berlekamp: these sums separate the irreducible factors of xⁿ + 1
        factor = _gcd(f, sum(1 << i for i in coset))
        f = factor if factor != 1 else f
    return f


def _minimal_polynomial(i: int, powers: list[int]) -> int:
    """The first linear relation among 1, αⁱ, α²ⁱ, …, given the powers of α."""
    basis: dict[int, tuple[int, int]] = {}
    while True:
        degree = len(basis)
        value, relation = powers[i * degree % len(powers)], 1 << degree
        while value.bit_length() in basis:
            other, its_relation = basis[value.bit_length()]
            value, relation = value ^ other, relation ^ its_relation
        if not value:
            return relation
        basis[value.bit_length()] = value, relation


def bch_generators(n: int) -> dict[int, int]:
    """Generator polynomials by dimension: the narrow-sense BCH codes and their even-weight subcodes."""
    cosets = _cosets(n)
    modulus = _root_of_unity(n, cosets)
    powers = [1]
    while len(powers) < n:
        powers.append(_divide(powers[-1] << 1, modulus)[1])
    narrow, g = {}, 1
    for coset in cosets:
        g = _multiply(g, _minimal_polynomial(min(coset), powers))
        narrow[n + 1 - g.bit_length()] = g
    return {k - 1: _multiply(g, 0b11) for k, g in narrow.items() if k > 1} | narrow


def named_code(name: str) -> Code:
    """The code called `hamming-N-K` or `bch-N-K`. Row i of H is (xⁿ + 1)/g(x), moved i places right."""
    family, length, dimension = name.lower().split("-")
    n, k = int(length), int(dimension)
    if family == "hamming" and (n not in _PRIMITIVE or k != n - n.bit_length()):
        allowed = ", ".join(f"hamming-{m}-{m - m.bit_length()}" for m in _PRIMITIVE)
        raise InputError(f"there is no code {name}; allowed: {allowed}")
    if n % 2 == 0 or not 3 <= n <= MAX_LENGTH:
        raise InputError(f"there is no code {name}; allowed: an odd length from 3 to {MAX_LENGTH}")
    generators = bch_generators(n)
    if k not in generators:
        nearest = sorted(sorted(generators, key=lambda other: abs(other - k))[:12])
        raise InputError(f"there is no code {name}; nearest allowed k for n = {n}: {str(nearest)[1:-1]}")
    row = np.array([int(bit) for bit in f"{_divide(1 << n | 1, generators[k])[0]:b}".ljust(n, "0")])
    return Code([np.roll(row, i) for i in range(n - k)], f"{family}-{n}-{k}")
