"""Binary linear codes: parity-check matrices, their encoders and the cyclic families."""
