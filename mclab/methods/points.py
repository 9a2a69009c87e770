"""The ``points`` option, by which one method borrows another's way of placing points."""

from mclab.core.method import Design


def check_points(points: object) -> None:
    """Raise an error unless ``points`` is None or a method that only places points."""
    if points is not None and not isinstance(points, Design):
        raise TypeError(
            "points must be mc.Plain(), mc.Antithetic(), mc.Stratified(), mc.LatinHypercube() or "
            f"mc.Sobol(), with the brackets; not {points!r}."
        )
