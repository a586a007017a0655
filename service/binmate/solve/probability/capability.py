"""Process capability."""


def cpk(mean: float, sigma: float, limits: tuple[float, float]) -> float | None:
    """How far the mean lies inside the nearer limit, in units of three sigmas.

    One limit may be infinite. Without any scatter there is no Cpk, and the result is None.
    """
    if not sigma > 0:
        return None
    lower, upper = limits
    return min(mean - lower, upper - mean) / (3 * sigma)
