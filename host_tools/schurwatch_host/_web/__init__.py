"""The dashboard: a page of static files, and the JSON routes that it and scripts read."""

from .server import serving

__all__ = ["serving"]
