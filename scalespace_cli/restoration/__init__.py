"""Deblurring and simulated degradation. Arrays in, arrays out."""
