# @heading@
#
# Timing of the core on its own, for an out-of-context run on @part@ at @clock_mhz@ MHz.
# Do not add this file to a larger design: there the core takes its timing from your clock.

create_clock -name @clock@ -period @period@ [get_ports @clock@]
@clock_source@
# The ports may use three quarters of a clock; the rest is for your registers and the way to them.
# -datapath_only leaves out the skew to those registers, which is not known here.
set_max_delay -datapath_only -from [get_ports {@inputs@}] -to [get_clocks @clock@] @port_delay@
set_max_delay -datapath_only -from [get_clocks @clock@] -to [get_ports {@outputs@}] @port_delay@
