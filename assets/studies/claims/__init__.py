"""How a study states its claims, and how they are checked and judged (docs/conclusions.md)."""

from assets.studies.claims.claim import Check, Claim, Specification

__all__ = ["Check", "Claim", "Specification"]
