"""Marks of nearly one length leave the elastic automaton a small allowance, so a rough one is tried first."""

import numpy as np

import foreshape
from foreshape.trainers.supervised.elastic import training as elastic


def tried(values, make):
    """The first pattern and its F1 by automaton, where `make(label, length)` gives each occurrence."""
    random, labels = np.random.default_rng(0), []
    for number, start in enumerate(range(100, len(values) - 200, 230)):
        length, label = int(random.integers(80, 120)), "ab"[number % 2]
        values[start : start + length] = make(label, length)
        labels.append((start, start + length - 1, label))
    model = foreshape.learn(values, labels, train=len(values) - 1, warn="never")
    return model.patterns[0], model.training.figures["cross_validation"]["a"]


def test_a_sound_passes_the_rough_trial():
    random = np.random.default_rng(1)

    def tone(label, length):
        return np.sin({"a": 2.5, "b": 1.2}[label] * np.arange(length) + random.uniform(0, 7))

    pattern, f1 = tried(random.normal(0, 0.1, 3000), tone)
    assert pattern.elastic
    assert f1["elastic"] > 0.9


def test_a_shape_that_only_its_details_tell_from_the_background_gets_no_full_elastic_pattern(monkeypatch):
    random, roughs, train = np.random.default_rng(1), [], elastic.train

    def wander(length):
        return np.convolve(random.normal(0, 1, length + 11), np.hanning(12), "valid")

    def shape(label, length):
        own = np.interp(np.linspace(0, 99, length), np.arange(100), shapes[label])
        return 0.9 * own + 0.45 * wander(length)

    def noted(*given, rough=False):
        roughs.append(rough)
        return train(*given, rough=rough)

    shapes = {"a": wander(100), "b": wander(100)}
    monkeypatch.setattr(elastic, "train", noted)
    pattern, f1 = tried(wander(3000), shape)
    assert not pattern.elastic
    assert list(f1) == ["rigid"]
    assert roughs == [True, True]
