"""Golden-image checks: pairing files, judging each pair, updating the golden images, and reporting."""
