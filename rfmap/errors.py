"""The exceptions a user can meet. The command prints them with no traceback."""

from os import PathLike


class RfmapError(Exception):
    """Something the user can mend. The message says what is wrong and what to do."""

    exit_status = 1


class InputError(RfmapError):
    """A file or a setting cannot be used.

    >>> print(InputError.at("lags.csv", "'abc' is not a number.", "Correct it.", place="line 4"))
    lags.csv, line 4: 'abc' is not a number.
    Correct it.
    """

    exit_status = 2

    @classmethod
    def at(
        cls, file: str | PathLike[str], problem: str, mend: str, *, place: str = ""
    ) -> "InputError":
        """Build the usual message: the file, the place in it, the problem and the mend."""
        where = f"{file}, {place}" if place else f"{file}"
        return cls(f"{where}: {problem}\n{mend}")


class LimitError(InputError):
    """The input is past one of the stated limits."""


class MissingExtraError(InputError):
    """The job needs an optional dependency that is not installed."""

    @classmethod
    def of(cls, extra: str, need: str) -> "MissingExtraError":
        """Say which extra serves ``need``, and how to get it."""
        return cls(
            f"{need} needs the '{extra}' extra.\n"
            f'In the folder of the rfmap source, run: pip install ".[{extra}]"'
        )


class OutputError(RfmapError):
    """The results cannot be written. Earlier results are left as they were."""
