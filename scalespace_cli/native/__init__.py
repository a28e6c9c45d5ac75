"""The inner loops in C, their NumPy equivalents ("twins"), and the choice between them."""
