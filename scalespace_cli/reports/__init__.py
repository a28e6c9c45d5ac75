"""What people look at: sheets, difference pictures, plots, HTML and JUnit."""
