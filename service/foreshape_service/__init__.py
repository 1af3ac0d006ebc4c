"""The foreshape service and its client."""
