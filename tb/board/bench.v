// The board around the self-test: an oscillator, a reset button, LEDs and a serial terminal.
// PINS connects them. It prints what a person at the bench would see.
`timescale 1ns / 1ps

module bench;
  parameter real CLOCK_NS = 5, BIT_NS = 1000;
  parameter integer LINES = 1;

  reg clock = 0, button = 0;
  wire [3:0] leds;
  wire tx;
  always #(CLOCK_NS / 2) clock = !clock;
  selftest board (`PINS);

  always @(leds) if (^leds !== 1'bx) $display("leds %0d", leds);

  reg [7:0] character;
  integer index, lines = 0;
  always @(negedge tx) if (tx === 0 && $time > 0) begin
    #(BIT_NS / 2);
    for (index = 0; index < 8; index = index + 1) #(BIT_NS) character[index] = tx;
    #(BIT_NS) if (tx !== 1) $display("error no stop bit");
    $display("character %0d", character);
    if (character == 10) begin
      lines = lines + 1;
      if (lines == LINES) $finish;
      button = 1;
      #1.3 button = 0;
    end
  end

  initial #(3000 * BIT_NS) $finish;
endmodule
