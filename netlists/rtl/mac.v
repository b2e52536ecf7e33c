// A multiply-accumulate unit: two 12 by 12 products are added to a 32-bit total in every cycle.
module mac (
    input clk,
    input rst_n,
    input clear,
    input [11:0] a0,
    input [11:0] b0,
    input [11:0] a1,
    input [11:0] b1,
    output reg [31:0] total
);
  reg [11:0] a0_q, b0_q, a1_q, b1_q;
  reg [23:0] product0, product1;
  reg [1:0] clear_q;

  always @(posedge clk) begin
    {a0_q, b0_q, a1_q, b1_q} <= {a0, b0, a1, b1};
    product0 <= a0_q * b0_q;
    product1 <= a1_q * b1_q;
    clear_q <= {clear_q[0], clear};
  end

  always @(posedge clk or negedge rst_n)
    if (!rst_n) total <= 0;
    else total <= (clear_q[1] ? 32'b0 : total) + product0 + product1;
endmodule
