class Fault(Exception):
    """A failure that verk can name. The parent throws it with the same code."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code
