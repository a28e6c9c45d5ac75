"""What every layer uses: array conventions, errors, parsing, threads, progress and the limits of the machine."""
