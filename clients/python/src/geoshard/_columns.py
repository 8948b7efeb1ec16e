"""Which columns of a table a text could read, so that a data frame's others need not be sent."""

import re
from collections.abc import Callable

# SQL reaches a column without its name through a star, a natural join or a statement on a whole table. A comment could
# hide a list of aliases.
_READS_ANY = re.compile(r"\*|--|\b(natural|table|describe|copy)\b")


def columns_read(text: str, table: str) -> Callable[[str], bool]:
    """It errs only by taking a column to be read."""
    text = re.sub(r"\bcount\s*\(\s*\*\s*\)", "", text.lower())
    renames = rf'\b{re.escape(table.lower())}"?\s*(as\b\s*)?("[^"]*"|[\w$])+\s*\('
    if not _is_plain(table) or _READS_ANY.search(text) or re.search(renames, text):
        return lambda _: True
    return lambda name: not _is_plain(name) or name.lower() in text


def _is_plain(name: str) -> bool:
    return name.isascii() and name.isidentifier()
