"""Deblurring, and the degradations and spectra that go with it. Arrays in, arrays out."""
