class QueryError(ValueError):
    """A mistake in a query's text. It prints as the message, the line, and a caret below."""

    def __init__(self, message: str, text: str, position: int) -> None:
        start = text.rfind("\n", 0, position) + 1
        self.line, self.column = text.count("\n", 0, position) + 1, position - start + 1
        self.message = f"Line {self.line}, column {self.column}: {message}"
        cut = max(start, position - 60)
        shown = text[cut : position + 40].partition("\n")[0].replace("\t", " ")
        self.excerpt = f"{shown}\n{' ' * (position - cut)}^"
        super().__init__(f"{self.message}\n{self.excerpt}")


class Stopped(Exception):
    """The query went past one of its limits."""
