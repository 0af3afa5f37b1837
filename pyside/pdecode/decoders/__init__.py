"""One file a decoder. Each has a function from a system to a Decoder, and a line in catalogue.py."""
