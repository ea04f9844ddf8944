"""The exceptions that the plugin shows to the user as plain messages."""


class PluginError(Exception):
    """Something the user can mend. The message says what is wrong and what to do."""


class SetupError(PluginError):
    """There is no rfmap program that this plugin can use."""

    def __init__(
        self,
        problem: str,
        mend: str = "Use Plugins > rfmap > Set Up rfmap to install or choose one.",
    ) -> None:
        super().__init__(f"{problem}\n{mend}")
        self.problem = problem


class Cancelled(PluginError):
    """The user stopped the work."""

    def __init__(self) -> None:
        super().__init__("Cancelled. Earlier results are as they were.")
