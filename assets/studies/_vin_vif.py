"""What a verdict must say if its upper bound comes from Cboe's VIN and VIF."""

VIN_AND_VIF = "VIN and VIF"


def bound_caveat(source: str) -> str:
    caveat = "It rests on VIN and VIF, whose bound tends to lie below that from fitted option chains."
    return caveat if source == VIN_AND_VIF else ""
