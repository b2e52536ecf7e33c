// A running Fletcher checksum: two sums modulo 255, one byte a cycle.
module checksum (
    input clk,
    input clear,
    input valid,
    input [7:0] data,
    output [15:0] sum
);
    reg [7:0] low, high;

    function [7:0] add_mod_255(input [7:0] a, input [7:0] b);
        reg [8:0] wide;
        begin
            wide = a + b;
            add_mod_255 = wide[7:0] + wide[8];
        end
    endfunction

    wire [7:0] next_low = add_mod_255(low, data);

    always @(posedge clk)
        if (clear) {high, low} <= 0;
        else if (valid) {high, low} <= {add_mod_255(high, next_low), next_low};

    assign sum = {high, low};
endmodule
