"""A system, and its parts between the code and the channel: pulses, sensors, noise and the potential."""
