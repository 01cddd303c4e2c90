"""A self-test that shows on a development board whether a core works."""

BOARDS = ("vc709", "kc705")
BAUD = 115200
