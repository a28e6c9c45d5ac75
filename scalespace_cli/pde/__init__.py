"""Poisson's equation, and cloning and filling by it. Arrays in, arrays out."""
