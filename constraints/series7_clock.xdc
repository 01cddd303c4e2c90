
# With a global buffer named as the clock's source, Vivado can estimate the skew inside the core.
set_property HD.CLK_SRC BUFGCTRL_X0Y0 [get_ports @clock@]
