// Behavioural stand-ins for the 7-series primitives of the self-test. Each has only ports and parameters that
// the libraries guide (UG953) gives it, so any other name fails to compile.
`timescale 1ns / 1ps

module IBUF (input I, output O);
  assign O = I;
endmodule

module IBUFDS (input I, input IB, output O);
  reg held = 0;
  always @(I or IB) if (I != IB) held = I;
  assign O = held;
endmodule

module OBUFT (input I, input T, output O);
  assign O = T ? 1'bz : I;
endmodule

module BUFG (input I, output O);
  assign O = I;
endmodule

module FDPE #(parameter [0:0] INIT = 1) (input C, input CE, input PRE, input D, output reg Q);
  initial Q = INIT;
  always @(posedge C or posedge PRE) if (PRE) Q <= 1; else if (CE) Q <= D;
endmodule

// The output stops in reset and until the lock, which is the harder case for a reset circuit.
module MMCME2_BASE #(
  parameter real CLKIN1_PERIOD = 0, CLKFBOUT_MULT_F = 5, CLKOUT0_DIVIDE_F = 1,
  parameter integer DIVCLK_DIVIDE = 1
) (input CLKIN1, input CLKFBIN, input RST, input PWRDWN, output CLKFBOUT, output reg CLKOUT0, output LOCKED);
  integer edges = 0;
  real last = 0, period = 0, vco_mhz = 0;

  always @(posedge CLKIN1 or posedge RST)
    if (RST) edges = 0;
    else if (edges < 20) begin
      period = $realtime - last;
      last = $realtime;
      vco_mhz = 1000 / (period + 1e-9) * CLKFBOUT_MULT_F / DIVCLK_DIVIDE;
      edges = edges + 1;
    end

  assign CLKFBOUT = edges > 10;
  assign LOCKED = edges == 20 && CLKFBIN === 1 && PWRDWN === 0;
  always @(posedge LOCKED)
    if (vco_mhz < 599 || vco_mhz > 1201 || period > CLKIN1_PERIOD + 0.01 || period < CLKIN1_PERIOD - 0.01)
      $display("error the MMCM is out of its range");

  initial CLKOUT0 = 0;
  always begin
    wait (LOCKED);
    #(500 * CLKOUT0_DIVIDE_F / vco_mhz) CLKOUT0 = LOCKED & !CLKOUT0;
  end
endmodule
