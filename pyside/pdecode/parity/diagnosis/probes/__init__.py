"""Experiments that find which part of a stage is wrong, by asking the port questions with easy answers.

Each stage's `probe(port, case)` starts from a case that fails. Where a part depends on another that is wrong,
it is judged against the port's own version of that other part, so one fault does not look like two.

`probe_inputs(port, case)` varies only the inputs. It is for a port that may be hard-wired to one system, and for
systems that the formulas do not cover. It can tell fewer parts apart.
"""
