// SPDX-License-Identifier: GPL-2.0
//
// The Verilog program of the experiments. A ring of gates and flip-flops follows
// rule 30, and its state picks the words of a RAM to be written and read back.

module site(input clock, left, right, output reg state);
	parameter FIRST = 0;
	wire either, next;

	initial state = FIRST;
	or (either, state, right);
	xor (next, left, either);
	always @(posedge clock) state <= next;
endmodule

module automaton;
	localparam SITES = 48, STEPS = 250, BURST = 16, ADDRESS_BITS = 20;
	reg [63:0] ram[0:(1 << ADDRESS_BITS) - 1];
	reg [SITES - 1:0] states, expected;
	reg clock = 0;
	integer k;
	genvar i;

	for (i = 0; i < SITES; i = i + 1) begin : ring
		wire state;

		site #(i * i / 7 % 2) one(clock, ring[(i + 1) % SITES].state,
					  ring[(i + SITES - 1) % SITES].state, state);
		always @(state) states[i] = state;
	end

	initial begin
		#1 expected = states;
		repeat (STEPS) begin
			#1 clock = 1;
			#1 clock = 0;
			expected = {expected[0], expected[SITES - 1:1]} ^
				   (expected | {expected[SITES - 2:0], expected[SITES - 1]});
			for (k = 0; k < BURST; k = k + 1) begin
				ram[states[k +: ADDRESS_BITS]] = states;
				if (ram[expected[k +: ADDRESS_BITS]] !== expected)
					$fatal(1, "the gates and the vector differ");
			end
		end
	end
endmodule
