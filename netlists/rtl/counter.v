// A 16-bit up/down counter that can be loaded, and that flags a match with a limit.
module counter (
    input clk,
    input rst_n,
    input enable,
    input down,
    input load,
    input [15:0] start,
    input [15:0] limit,
    output reg [15:0] count,
    output reg match
);
  wire [15:0] step = down ? 16'hffff : 16'h0001;
  wire [15:0] next = load ? start : enable ? count + step : count;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      count <= 0;
      match <= 0;
    end else begin
      count <= next;
      match <= next == limit;
    end
endmodule
