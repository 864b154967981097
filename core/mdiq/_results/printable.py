"""Users' text, made safe to show. The command line's help loads this, so it imports nothing."""


def printable(text: str) -> str:
    """The text, with whatever could steer a terminal or a page spelled as an escape, as `repr` does."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
