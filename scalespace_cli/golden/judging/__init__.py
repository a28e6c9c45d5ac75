"""Whether an image matches its golden image. Arrays in, figures out."""
