class VerkError(Exception):
    """A fault that verk can name. The codes are those of the edge API."""

    def __init__(self, code: str, message: str) -> None:
        # Every argument goes to `args`, so that the error survives pickling between Ray workers.
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


class EdgeError(VerkError):
    """A call that failed for good. `status` is None if no reply came."""

    def __init__(self, code: str, message: str, status: int | None = None) -> None:
        super().__init__(code, message)
        self.status = status


def refuse_settings(faults: dict[str, bool]) -> None:
    """Raises with every message whose condition holds, so that one start shows all that must change."""
    found = [message for message, holds in faults.items() if holds]
    if found:
        raise VerkError("invalid_settings", "refused settings:" + "".join(f"\n- {message}" for message in found))
