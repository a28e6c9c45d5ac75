"""The blurring methods against each other: their distances, timings and properties. Arrays in, figures out."""
