"""Three engines that apply a 1-D filter under an extension: direct taps (FIR), recursion (IIR), and FFT.

Each filters the rows axis of `source`, a (planes, rows, samples) array, into `target`, whose first row is row `top` of
the result. `apply` chooses among them. `dense` and `dense_fft` apply kernels that are not separable.
"""
