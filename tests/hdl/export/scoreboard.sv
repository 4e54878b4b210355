// Sends random frames through an export named `core`, and holds its output to the C model's.
// Define DIRECTION_PORT if it has one. With +spoil, one expected bit is wrong.
`timescale 1ns / 1ps
module scoreboard;
  import core_pkg::*;
  localparam int FRAMES = 12;

  logic aclk = 0, aresetn = 0, s_valid = 0, s_ready, s_user = 0, m_valid, m_last;
  input_tdata_t s_data = '0, sent[TRANSFERS];
  output_tdata_t m_data, expected[OUTPUT_TRANSFERS], owed[$];
  int transfers_in = 0, transfers_out = 0;

  core dut (
    .aclk, .aresetn,
    .s_axis_tdata(s_data), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .s_axis_tlast(1'b0),
`ifdef DIRECTION_PORT
    .s_axis_tuser(s_user),
`endif
    .m_axis_tdata(m_data), .m_axis_tvalid(m_valid), .m_axis_tready(1'b1),
    .m_axis_tlast(m_last), .m_axis_tuser()
  );

  always #5 aclk = !aclk;

  always @(posedge aclk) begin
    aresetn <= 1;
    if (s_valid && s_ready) begin
      sent[transfers_in%TRANSFERS] = s_data;
      transfers_in++;
      if (transfers_in % TRANSFERS == 0) begin
`ifdef DIRECTION_PORT
        predict(sent, expected, s_user);
`else
        predict(sent, expected);
`endif
        if ($test$plusargs("spoil")) expected[1][0] ^= 1;
        foreach (expected[t]) owed.push_back(expected[t]);
        s_user <= !s_user;
      end
    end
    if (aresetn && (!s_valid || s_ready)) begin
      s_valid <= transfers_in < FRAMES * TRANSFERS;
      // The spare bits are random too.
      for (int lane = 0; lane < LANES; lane++)
        s_data[lane] <= $bits(input_sample_t)'({$urandom, $urandom});
    end
    if (m_valid) begin
      if (m_data !== owed[0]) $fatal(1, "FAIL: transfer %0d", transfers_out);
      void'(owed.pop_front());
      transfers_out++;
      if (transfers_out == FRAMES * OUTPUT_TRANSFERS) begin
        $display("PASS");
        $finish;
      end
    end
  end

  initial #100ms $fatal(1, "FAIL: the core hangs");
endmodule
