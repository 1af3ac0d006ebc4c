"""The foreshape service, its client and its command line."""
