"""The dissertation's equations, written out literally."""

import math
from statistics import fmean, pvariance


def norm(vector, p):
    """Eq. 6.10"""
    return max(map(abs, vector)) if p == math.inf else sum(abs(x) ** p for x in vector) ** (1 / p)


def distances(points, centre, p):
    return [norm(point - centre, p) for point in points.T]


def fitness(name, inside, eventness, beta=0.05):
    held = [g for g, member in zip(eventness, inside, strict=True) if member]
    others = [g for g, member in zip(eventness, inside, strict=True) if not member]
    if not held or not others:
        return -math.inf
    if name == "mean":  # eq. 3.16
        share, lowest = len(held) / len(eventness), min(eventness)
        return fmean(held) if share >= beta else (fmean(held) - lowest) * share / beta + lowest
    if name == "t-test":  # eq. 3.15
        noise = pvariance(held) / len(held) + pvariance(others) / len(others)
        return (fmean(held) - fmean(others)) / math.sqrt(noise)
    tp, fp, fn, tn = held.count(1), held.count(0), others.count(1), others.count(0)
    return {
        "accuracy": (tp + tn) / (tp + tn + fp + fn),  # eq. 3.18
        "precision": tp / (tp + fp),  # eq. 7.2
        "strict": tp - (tp + fp + tn + fn) * fp,  # eq. 7.3
    }[name]


def best_fitness(name, points, eventness, centre, p):
    """Over every radius."""
    away = distances(points, centre, p)
    return max(fitness(name, [d <= radius for d in away], eventness) for radius in set(away))


def repulsion(points, centre, radius, p, falloff):
    """Eq. 4.4 to 4.8"""
    force, balance = 0 * centre, 0.0
    for point in points.T:
        length = norm(point - centre, p)
        magnitude = (1 if length <= radius else -1) / abs(radius - length) ** falloff
        force = force + magnitude * (point - centre) / length
        balance += magnitude
    return norm(force, p) + abs(balance)
