"""The command silences its libraries' logs. A program that imports the package keeps its own settings."""

_silenced = False


def silence() -> None:
    """This only notes the wish, since importing `logging` takes longer than blurring a small photograph."""
    global _silenced
    _silenced = True


def apply_silence() -> None:
    """For a module that imports a library which logs."""
    if _silenced:
        import logging

        logging.disable()
