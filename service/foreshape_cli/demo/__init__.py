"""The demo: generated streams, and a model from each trainer at work on them."""
