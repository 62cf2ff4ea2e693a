"""The comment lines above a printed table."""


def comment(text: str) -> str:
    """One line, whatever the text holds: a file's name may have a newline in it."""
    return "# " + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + "\n"
