"""Rewrite the last section of outputs.md from the catalogue: ``python docs/list_columns.py``."""

from pathlib import Path

from rfmap.catalogue import known_columns, quantity

PAGE = Path(__file__).with_name("outputs.md")
HEAD = "| Column | Shown as | Meaning |\n|---|---|---|\n"


def current_page():
    """The page, with its table of columns as the catalogue has them now."""
    entries = {column: quantity(column) for column in sorted(known_columns())}
    rows = [f"| `{name}` | {one.title} | {one.description} |\n" for name, one in entries.items()]
    return PAGE.read_text("utf-8").partition(HEAD)[0] + HEAD + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8", newline="\n")
