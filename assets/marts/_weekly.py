"""Users' models import `weekly` from here too."""

from assets.marts.weekly import weekly

__all__ = ["weekly"]
