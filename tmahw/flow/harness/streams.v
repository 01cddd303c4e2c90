// The parts of the harness that drives a core from files. They need only a clock, so Icarus and Verilator run
// the same code and give the same clock numbers. Files hold big-endian 32-bit words, then beats.
`timescale 1ns / 1ps

// Random stalls. Their density changes every few hundred clocks, so that buffers both fill and run dry.
module harness_stalls (
    input clk,
    input [31:0] seed,
    input [31:0] share,  // of 2^16
    output reg stall = 0,
    output reg [31:0] noise = 0
);
  reg [31:0] next;
  reg [31:0] density = 0;
  reg [9:0] spell = 0;
  always @(posedge clk)
    if (share != 0) begin
      next = noise == 0 ? seed : noise;
      next = next ^ (next << 13);
      next = next ^ (next >> 17);
      next = next ^ (next << 5);
      noise <= next;
      stall <= next[15:0] < density;
      spell <= spell - 1;
      if (spell == 0) begin
        spell <= next[25:16];
        density <= next[31:16] < share / 8 ? 65536 : next[2:0] * share / 4;
      end
    end
endmodule

// Offers the beats of NAME.in and logs to NAME.out the index and clock of each one taken.
// A reset sends it back to the start of the first unit of work that was not finished.
module harness_source #(
    parameter NAME  = "",
    parameter BYTES = 1
) (
    input clk,
    input reset,
    input [31:0] clock,
    input [31:0] finished_units,
    output valid,
    input ready,
    output reg [8*BYTES-1:0] data = 0,
    output reg [31:0] moved = 0,
    output done
);
  reg [31:0] beats, unit, share, seed, index;
  reg [127:0] header;
  reg [8*BYTES-1:0] beat;
  reg offered = 0;
  integer in, out, status;
  wire stall;
  wire [31:0] noise;
  harness_stalls stalls (clk, seed, share, stall, noise);

  initial begin
    in = $fopen({NAME, ".in"}, "rb");
    out = $fopen({NAME, ".out"}, "w");
    status = $fread(header, in);
    {beats, unit, share, seed} = header;
  end

  assign valid = offered && !reset;
  assign done  = moved == beats;
  always @(posedge clk)
    if (reset) begin
      index = finished_units * unit;
      if ($fseek(in, 16 + index * BYTES, 0) != 0) $display("harness: cannot rewind %0s", NAME);
      moved   <= index;
      offered <= 0;
    end else if (ready !== 0 && ready !== 1) begin
      $display("harness: the ready of %0s is unknown in clock %0d", NAME, clock);
      $finish;
    end else if (!offered || ready) begin
      if (offered) $fwrite(out, "%h%h", moved, clock);
      index = moved + offered;
      moved   <= index;
      offered <= index < beats && !stall;
      if (index < beats && !stall) begin
        if ($fread(beat, in) != BYTES) $display("harness: %0s ends early", NAME);
        data <= beat;
      end else data <= {(BYTES + 3) / 4{noise}};  // a core must ignore what is not valid
    end
endmodule

// Takes beats, and logs to NAME.out the index, clock and value of each.
module harness_sink #(
    parameter NAME = "",
    parameter BYTES = 1,
    parameter CAN_STALL = 1
) (
    input clk,
    input reset,
    input [31:0] clock,
    input [31:0] finished_units,
    input valid,
    output ready,
    input [8*BYTES-1:0] data,
    output reg [31:0] moved = 0,
    output reg [31:0] units = 0,
    output done
);
  reg [31:0] beats, unit, share, seed;
  reg [127:0] header;
  reg [8*BYTES-1:0] held;
  reg holding = 0;
  integer in, out, status;
  wire stall;
  wire [31:0] noise;
  harness_stalls stalls (clk, seed, share, stall, noise);

  initial begin
    in = $fopen({NAME, ".in"}, "rb");
    out = $fopen({NAME, ".out"}, "w");
    status = $fread(header, in);
    {beats, unit, share, seed} = header;
  end

  assign ready = !(CAN_STALL && stall);
  assign done  = moved == beats;
  always @(posedge clk) begin
    holding <= !reset && valid && !ready;
    if (!ready) held <= data;
    if (reset) begin
      moved <= finished_units * unit;
      units <= finished_units;
    end else if (valid !== 0 && valid !== 1) begin
      $display("harness: the valid of %0s is unknown in clock %0d", NAME, clock);
      $finish;
    end else if (holding && (!valid || data !== held)) begin
      $display("harness: %0s changed a beat that had not been taken, in clock %0d", NAME, clock);
      $finish;
    end else if (valid && done) begin
      $display("harness: %0s gave a beat too many, in clock %0d", NAME, clock);
      $finish;
    end else if (valid && ready) begin
      $fwrite(out, "%h%h%h", moved, clock, data);
      moved <= moved + 1;
      if (moved + 1 == (units + 1) * unit) units <= units + 1;
    end
  end
endmodule

// Counts clocks, makes the resets that control.in lists, and ends the run: when it is done, or when it is stuck.
module harness_control (
    input clk,
    input [31:0] moved,  // beats, of all streams together
    input done,
    output reset,
    output reg [31:0] clock = 0
);
  localparam FIRST_RESET = 4, WATCH_AFTER = 64;
  reg [31:0] patience, resets, after_beats, wait_clocks, length;
  reg [31:0] resetting = FIRST_RESET, idle = 0, moved_before = 0;
  reg [95:0] record;
  reg armed = 0;
  integer in, status;

  initial begin
    in = $fopen("control.in", "rb");
    status = $fread(record, in);
    {patience, resets} = record[95:32];
  end

  assign reset = resetting != 0;
  always @(posedge clk) begin
    if (clock != 0 || !reset) clock <= clock + 1;
    moved_before <= moved;
    idle <= reset || moved != moved_before ? 0 : idle + 1;
    if (reset) resetting <= resetting - 1;
    else if (!armed && resets != 0) begin
      armed = $fread(record, in) != 0;
      {after_beats, wait_clocks, length} = record;
      resets = resets - 1;
    end else if (armed && moved >= after_beats) begin
      armed = wait_clocks != 0;
      wait_clocks = wait_clocks - 1;
      if (!armed) resetting <= length;
    end else if (done && idle >= WATCH_AFTER) begin
      $display("harness: done");
      $finish;
    end
    if (idle == patience) begin
      $display("harness: the core is stuck: no beat has moved since clock %0d", clock - patience);
      $finish;
    end
  end
endmodule
