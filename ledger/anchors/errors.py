class ChainError(Exception):
    """One readable sentence. Of the node's URL, which often holds a key, it names only the host."""


class Refused(ChainError):
    """The node is up, and answered with an error."""

    def __init__(self, node: str, reason: str) -> None:
        super().__init__(f"{node} refused: {reason}.")
        self.reason = reason


class Busy(ChainError):
    def __init__(self) -> None:
        super().__init__("Another worker is anchoring; try again in a minute.")
