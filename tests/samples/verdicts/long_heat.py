import pdecode

system = pdecode.load_system("heat", code="ldpc-2400-1200")
