"""A worker's traceback is of no use on a user's screen, but is needed to report the fault."""

import tempfile


def kept(trace: str) -> str:
    """Put it in a file. Returns the words that say where, to end a message with."""
    if not trace.strip():
        return ""
    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="cap-", suffix=".log", delete=False
        ) as file:
            file.write(trace)
    except OSError:
        return f"\n{trace}"
    return f" (the traceback is in {file.name})"
