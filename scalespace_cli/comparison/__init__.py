"""Comparison of the blurring methods: their distances, timings and properties. Arrays in, numbers out."""
