"""What a golden check shows: its verdicts as text, CSV and JUnit, its difference pictures, and its HTML report."""
