"""A client for verk's edge API, and its estimators. The trainers are in `verk.trl` and `verk.verl`."""

from verk.async_client import AsyncClient
from verk.client import Client
from verk.diagnostics import Diagnostics, diagnose
from verk.errors import EdgeError, VerkError
from verk.estimators import Estimator
from verk.results import LiveVerdict, NoVerdict, Verdict
from verk.transport import Options

__all__ = [
    "AsyncClient",
    "Client",
    "Diagnostics",
    "EdgeError",
    "Estimator",
    "LiveVerdict",
    "NoVerdict",
    "Options",
    "Verdict",
    "VerkError",
    "diagnose",
]
