"""mdiq's own sentences as HTML."""

import re

from markupsafe import Markup

from mdiq._results.printable import printable

# Messages quote whatever comes from a user's file, so quotations are matched first, and left alone.
_QUOTATION_OR_OPTION = re.compile(
    r"""(?<!\w)(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|`(?P<keyword>[a-z_]+)` \((?P<flag>--[a-z-]+)\)"""
)


def with_options_as_code(note: str) -> Markup:
    """The note, escaped. Only an option, named as keyword and flag, becomes markup."""
    text, html, done = printable(note), Markup(), 0
    for match in _QUOTATION_OR_OPTION.finditer(text):
        if match["keyword"]:
            html += text[done : match.start()]
            html += Markup("<code>{keyword}</code> (<code>{flag}</code>)").format(**match.groupdict())
            done = match.end()
    return html + text[done:]
