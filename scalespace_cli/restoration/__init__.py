"""Deblurring, simulated degradation, and spectra. Arrays in, arrays out."""
