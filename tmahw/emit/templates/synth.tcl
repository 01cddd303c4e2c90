# @heading@
#
# Synthesises @name@ out of context. The checkpoint and the reports go to vivado/ beside this script.
#   vivado -mode batch -source synth.tcl

# Vivado reads file arguments as lists and patterns. From here on they are plain names, whatever the folder's.
cd [file dirname [file normalize [info script]]]
file mkdir vivado

read_verilog @name@.v
read_xdc -mode out_of_context @name@.xdc
synth_design -top @name@ -part @part@ -mode out_of_context

write_checkpoint -force vivado/synthesised.dcp
report_utilization -hierarchical -file vivado/synthesised_utilization.rpt
report_timing_summary -file vivado/synthesised_timing.rpt
