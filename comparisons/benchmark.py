"""Prints the tables of docs/performance.md. Name some parts to run only those.

Julia, Sionna, OptiCommPy and the ldpc package are left out where they are not installed.
"""

import argparse
from importlib import import_module

# A child's peak memory starts from its parent's, so the parts that measure it run before anything heavy is imported.
PARTS = {
    "recorded": ("answers", "recorded"),
    "port": ("answers", "port"),
    "twin": ("answers", "twin"),
    "commands": ("processes", "commands"),
    "sweeps": ("processes", "sweeps"),
    "decoders": ("processes", "decoders"),
    "bp-scaling": ("processes", "bp_scaling"),
    "trellis-scaling": ("trellis", "scaling"),
    "link-memory": ("link", "memory"),
    "link": ("link", "race"),
    "heat": ("rivals", "heat"),
    "nlse": ("rivals", "nlse"),
    "float32": ("rivals", "float32_counts"),
    "trellis": ("trellis", "race"),
    "bp": ("sum_product", "race"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or list(PARTS)
    for name in set(chosen) - set(PARTS):
        parser.error(f"unknown part {name}; allowed: {', '.join(PARTS)}")
    for name, (module, function) in PARTS.items():
        if name in chosen:
            print(getattr(import_module(f"speed.{module}"), function)(), end="\n\n", flush=True)
