"""Reading users' files and writing ours. Nothing is unpickled, and sizes are checked before memory is taken.

Start at `formats.py`, which has the table of all formats.
"""
