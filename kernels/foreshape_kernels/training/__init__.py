"""Kernels that only trainers run."""
