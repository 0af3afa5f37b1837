"""Why a stage fails. `diagnosing.py` runs the experiments, which return findings, and `sentences.toml` words those."""
