"""From a group of examples to the fuzzy sets of its corridor, in the stream's own units."""

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Corridor
from foreshape.trainers.supervised.rigid.templates import Templates


def corridors_of(templates: Templates, units: tuple[Floats, Floats], rotate: bool) -> list[Corridor]:
    """One corridor per group. An example that strays by the usual spread has membership 0.5."""
    level, size = units
    corridors = []
    for group, (centre, spread) in enumerate(zip(templates.centres, templates.spreads, strict=True)):
        fields = {"centre": (level + centre * size).T.tolist()}
        deviations, unit = templates.deviations(group), size
        if rotate:  # principal axes of the scaled channels, stage by stage
            scatter = np.einsum("esc,esd->scd", deviations, deviations) / len(deviations)
            variances, axes = np.linalg.eigh(scatter + 0.1 * spread[:, :, None] ** 2 * np.eye(len(size)))
            fields["rotation"] = (axes.transpose(0, 2, 1) / size).tolist()
            deviations, spread, unit = (
                np.einsum("esc,sca->esa", deviations, axes),
                np.sqrt(variances),
                np.ones(1),
            )
        if templates.fit == "absolute":
            for side, sign in (("", -1), ("right_", 1)):
                tolerance, border = _side(sign * deviations, spread)
                fields |= {
                    f"{side}tolerance": (tolerance * unit).T.tolist(),
                    f"{side}border": border.T.round(4).tolist(),
                }
        else:
            fields["tolerance"] = (spread * unit).T.tolist()
        corridors.append(Corridor.model_validate(fields))
    return corridors


def _side(deviations: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """One side's c and b, by Herbst and Bocklisch's footnote 1.

    The border holds every example and an elementary fuzziness beyond, and b follows the dispersion.
    """
    outwards = np.maximum(deviations, 0)
    tolerance = outwards.max(axis=0) + spread
    variance = (spread**2 + 2 * (outwards**2).mean(axis=0)) / 2
    return tolerance, np.clip(variance / (variance + tolerance**2), 0.001, 0.999)
