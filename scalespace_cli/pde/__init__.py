"""Poisson's equation, and its use for seamless cloning and inpainting. Arrays in, arrays out."""
