// Clocks the harness under Icarus, as main.cpp does under Verilator.
`timescale 1ns / 1ps
module harness_clock;
  reg clk = 0;
  always #5 clk = !clk;
  harness harness (clk);
endmodule
