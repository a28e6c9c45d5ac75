"""Methods against each other, and images against golden images. Arrays in, figures out."""
