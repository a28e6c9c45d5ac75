"""The outputs of a golden check: verdicts as text, CSV and JUnit, diff images, and the HTML report."""
