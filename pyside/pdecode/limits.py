"""Sizes past which input is refused before memory is taken for it. docs/files.md lists them."""

# Codes
CODE_LENGTH = 200_000
CODE_ROWS = 200_000
CODE_ONES = 2_000_000
ELIMINATION_WORK = 2 * 10**12  # (rows of H that the encoder must eliminate densely)² × n

# Systems and sweeps
SAMPLES = 4_000_000
STEPS = 1_000_000
ITERATIONS = 100_000
PULSE_TABLE = 50_000_000  # grid points × pulses that overlap there
SOLVER_TAPE = 200_000_000  # grid points × steps that one gradient keeps
TRELLIS_PATTERNS = 2_048  # of the symbols in a window
SNR_POINTS = 1_000
CURVES = 56  # in a figure of saved results, past which their styles repeat
NAME_LENGTH = 100  # characters, of a receiver

# Files
TEXT_FILE_BYTES = 64 * 2**20
TEXT_LINES = 2_500_000
LINE_CELLS = SAMPLES + 1
SYSTEM_FILE_BYTES = 16 * 2**20
ARRAY_BYTES = 2**30  # a binary file, an array in it once unpacked, or an array of results
VARIABLES = 100_000  # in a version 7.3 MAT file, with the fields of its structs

# Parity
CHECKED_VALUES = 1_000_000  # in one field or one trajectory of a system that parity checks
CHECKED_MATRIX = 25_000_000  # entries of its H, which is sent whole with every call

# Comparing curves
COMPARED_POINTS = 200
COMPARED_FILE_BYTES = 2**20
