# @heading@
#
# Timing of the core on its own, for an out-of-context run on @part@ at @clock_mhz@ MHz.
# Do not add this file to a larger design: there the core takes its timing from your clock.

create_clock -name @clock@ -period @period@ [get_ports @clock@]
