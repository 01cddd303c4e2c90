# @heading@
#
# Synthesises, places and routes @name@ out of context, and fails unless it meets @clock_mhz@ MHz.
# The checkpoints and the reports go to vivado/ beside this script.
#   vivado -mode batch -source implement.tcl

source [file join [file dirname [file normalize [info script]]] synth.tcl]

opt_design
place_design
phys_opt_design
route_design

write_checkpoint -force vivado/routed.dcp
report_utilization -hierarchical -file vivado/routed_utilization.rpt
report_timing_summary -file vivado/routed_timing.rpt

if {[report_route_status -boolean_check ERRORS_IN_ROUTES]} {
    error "@name@ has routing errors; open vivado/routed.dcp and run report_route_status"
}
foreach check {setup hold} {
    set worst [get_timing_paths -$check -max_paths 1]
    set slack [expr {[llength $worst] ? [get_property SLACK $worst] : ""}]
    if {![string is double -strict $slack] || abs($slack) == Inf} {
        error "@name@ has no timed path for $check; see whether @name@.xdc was applied"
    }
    if {$slack < 0} {
        error "@name@ misses @clock_mhz@ MHz: the $check slack is $slack ns; see vivado/routed_timing.rpt"
    }
    puts "@name@: the $check slack is $slack ns"
}
puts "@name@ meets @clock_mhz@ MHz out of context on @part@"
