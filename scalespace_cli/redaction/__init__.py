"""Hiding parts of a picture so that they cannot be recovered."""
