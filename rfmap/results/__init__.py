"""What the library returns: a whole run, and the results of its single steps."""

from rfmap.results.run import Result, VintageResult

__all__ = ["Result", "VintageResult"]
