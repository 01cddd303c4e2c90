"""Generator of massive-MIMO uplink detectors."""
