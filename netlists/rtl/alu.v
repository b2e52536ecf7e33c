// A 32-bit arithmetic, logic and shift unit between two ranks of registers.
module alu (
    input clk,
    input [2:0] op,
    input [31:0] a,
    input [31:0] b,
    output reg [31:0] result,
    output reg zero
);
  localparam ADD = 0, SUB = 1, LESS = 2, AND = 3, OR = 4, XOR = 5, LEFT = 6, RIGHT = 7;

  reg [2:0] op_q;
  reg [31:0] a_q, b_q, value;

  wire subtract = op_q != ADD;
  wire [32:0] sum = {1'b0, a_q} + {1'b0, b_q ^ {32{subtract}}} + subtract;

  always @* case (op_q)
    ADD, SUB: value = sum[31:0];
    LESS: value = {31'b0, !sum[32]};
    AND: value = a_q & b_q;
    OR: value = a_q | b_q;
    XOR: value = a_q ^ b_q;
    LEFT: value = a_q << b_q[4:0];
    RIGHT: value = a_q >> b_q[4:0];
  endcase

  always @(posedge clk) begin
    {op_q, a_q, b_q} <= {op, a, b};
    result <= value;
    zero <= value == 0;
  end
endmodule
