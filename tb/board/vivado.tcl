# The further commands of a full build, on top of the stand-ins of tb/emit:
#     tclsh ../emit/vivado.tcl vivado.tcl     (in the folder that holds selftest.tcl)

set properties {}

proc apply_constraints {} {
    foreach path $::constraints {
        foreach line [split [contents $path] \n] {
            if {[regexp {^\s*([^#\s]+)} $line -> word]} { one_of $word create_clock set_property set_false_path }
        }
        uplevel #0 [list source $path]
    }
}

command create_project {-force -name: -part:} 0 { advance start project }
command read_xdc {} 1 { read_sources $first }
command synth_design {-top:} 0 {
    advance project synthesised
    foreach {- module} [regexp -all -inline -line {^  (selftest\w+) \w+ \($} [dict get $::modules $option(-top)]] {
        one_of $module {*}[dict keys $::modules]
    }
    elaborate $option(-top)
    apply_constraints
}
command phys_opt_design {} 0 { advance routed routed }
command current_design {} 0 { return design }
command get_nets {} 1 { get_ports $first }
command get_cells {-quiet -hier -filter:} 0 { return {} }
command get_pins {-of: -filter:} 0 { return {} }
command set_false_path {-to:} 0 {
    foreach port $option(-to) { one_of [dict get $::ports $port] output }
}
command set_property {} 3 {
    switch $first {
        LOC { if {![regexp {^[A-Z]{1,2}\d{1,2}$} $second]} { error "$second is no pin" } }
        IOSTANDARD { one_of $second LVCMOS15 LVCMOS18 LVCMOS25 DIFF_SSTL15 }
        CFGBVS { one_of $second GND VCCO; one_of $third design }
        CONFIG_VOLTAGE { one_of $second 1.5 1.8 2.5 3.3; one_of $third design }
        default { error "$third has no property $first" }
    }
    dict set ::properties $third $first $second
}
foreach {name options} {
    timing_summary {-no_header -no_detailed_paths -datasheet -max_paths:}
    utilization -hierarchical  control_sets -verbose
    io {}  clock_utilization {}  route_status {}  drc {}  methodology {}  power {}
} {
    command report_$name [list -file: {*}$options] 0
}
command write_bitstream {-force -bin_file} 1 {
    foreach port [dict keys $::ports] {
        foreach name {LOC IOSTANDARD} {
            if {![dict exists $::properties $port $name]} { error "$port has no $name" }
        }
    }
    dict get $::properties design CFGBVS
    write_report $first
}
command quit {} 0 { exit }

source selftest.tcl
