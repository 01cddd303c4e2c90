"""The blocks that the detectors are wired from."""
