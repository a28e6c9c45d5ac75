"""Blind deconvolution: estimating the point-spread function from the blurred image alone. Start at `estimate.py`."""
