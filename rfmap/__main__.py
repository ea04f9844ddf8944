"""``python -m rfmap`` is the ``rfmap`` command."""

from rfmap.cli import main

if __name__ == "__main__":
    main()
