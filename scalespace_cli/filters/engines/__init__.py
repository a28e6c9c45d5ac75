"""Three ways to apply a factor under an extension: taps, recursion and transform.

Each filters the rows axis of `source`, a (planes, rows, samples) array, into `target`, whose first row
is row `top` of the result. `apply` chooses among them. `tables` has the kernels that are taken whole.
"""
