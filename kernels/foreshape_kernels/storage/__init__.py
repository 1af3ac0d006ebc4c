"""Kernels for what the service stores."""
