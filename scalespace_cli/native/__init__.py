"""The inner loops in C, their NumPy twins, and the choice between them."""
