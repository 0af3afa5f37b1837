"""Finding Julia, setting it up, and calling the reference in it."""
