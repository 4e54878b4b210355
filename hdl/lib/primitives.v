// Simulation only. The ECP5's multiplier: signed, on CLK0, with input and pipeline registers on
// CE0 or CE3, and never reset. Any other mode gives X. As measured on a board (r-a-y-z-e-r/ecp5_emu,
// hd01_mult_output and hd07_dsp_gsr), the output register follows CE0 whatever its parameter says,
// and RST0 at two sites of four.
module MULT18X18D (
  input A0, A1, A2, A3, A4, A5, A6, A7, A8, A9, A10, A11, A12, A13, A14, A15, A16, A17,
  input B0, B1, B2, B3, B4, B5, B6, B7, B8, B9, B10, B11, B12, B13, B14, B15, B16, B17,
  input C0, C1, C2, C3, C4, C5, C6, C7, C8, C9, C10, C11, C12, C13, C14, C15, C16, C17,
  output P0, P1, P2, P3, P4, P5, P6, P7, P8, P9, P10, P11, P12, P13, P14, P15, P16, P17, P18, P19,
    P20, P21, P22, P23, P24, P25, P26, P27, P28, P29, P30, P31, P32, P33, P34, P35,
  input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, CLK0, CE0, CE3, RST0, RST3
);
  parameter REG_INPUTA_CLK = "NONE", REG_INPUTB_CLK = "NONE";
  parameter REG_PIPELINE_CLK = "NONE", REG_OUTPUT_CLK = "NONE", GSR = "ENABLED";
  parameter REG_INPUTA_CE = "CE0", REG_INPUTB_CE = "CE0";
  parameter REG_PIPELINE_CE = "CE0", REG_OUTPUT_CE = "CE0";
  parameter REG_INPUTA_RST = "RST0", REG_INPUTB_RST = "RST0";
  parameter REG_PIPELINE_RST = "RST0", REG_OUTPUT_RST = "RST0";
  localparam HOLDS = REG_OUTPUT_CLK == "CLK0";
  // A pin that nothing drives is high on the chip.
  wire ce0 = CE0 !== 1'b0, rst0 = RST0 !== 1'b0;
  wire enable = REG_PIPELINE_CE == "CE3" ? CE3 : ce0;
  wire reset = REG_PIPELINE_RST == "RST3" ? RST3 : rst0;
  wire modelled = (HOLDS || REG_OUTPUT_CLK == "NONE")
    && {REG_INPUTA_CLK, REG_INPUTB_CLK, REG_PIPELINE_CLK} == {3{"CLK0"}}
    && {REG_INPUTA_CE, REG_INPUTB_CE} == {2{REG_PIPELINE_CE}}
    && {REG_INPUTA_RST, REG_INPUTB_RST} == {2{REG_PIPELINE_RST}}
    && (REG_PIPELINE_CE == "CE0" || REG_PIPELINE_CE == "CE3")
    && (REG_PIPELINE_RST == "RST0" || REG_PIPELINE_RST == "RST3")
    && SIGNEDA && SIGNEDB && !SOURCEA && !SOURCEB && !reset && !(HOLDS && rst0);
  wire [17:0] a_in = {A17, A16, A15, A14, A13, A12, A11, A10, A9, A8, A7, A6, A5, A4, A3, A2, A1,
    A0};
  wire [17:0] b_in = {B17, B16, B15, B14, B13, B12, B11, B10, B9, B8, B7, B6, B5, B4, B3, B2, B1,
    B0};
  reg signed [17:0] a, b;
  reg signed [35:0] product, held;
  always @(posedge CLK0) if (enable) begin
    a <= a_in;
    b <= b_in;
    product <= a * b;
  end
  always @(posedge CLK0) if (ce0) held <= product;
  assign {P35, P34, P33, P32, P31, P30, P29, P28, P27, P26, P25, P24, P23, P22, P21, P20, P19, P18,
    P17, P16, P15, P14, P13, P12, P11, P10, P9, P8, P7, P6, P5, P4, P3, P2, P1, P0} =
    !modelled ? 36'bx : HOLDS ? held : product;
endmodule

// Simulation only. The ECP5's block RAM on one clock: port A writes and port B reads, at the same
// width. A read of the address that is being written gives X. The parameters are those of
// Lattice's header, where each INITVAL is a string: "0x" and 80 hexadecimal digits.
module DP16KD (
  input DIA0, DIA1, DIA2, DIA3, DIA4, DIA5, DIA6, DIA7, DIA8, DIA9, DIA10, DIA11, DIA12, DIA13,
    DIA14, DIA15, DIA16, DIA17,
  input DIB0, DIB1, DIB2, DIB3, DIB4, DIB5, DIB6, DIB7, DIB8, DIB9, DIB10, DIB11, DIB12, DIB13,
    DIB14, DIB15, DIB16, DIB17,
  input ADA0, ADA1, ADA2, ADA3, ADA4, ADA5, ADA6, ADA7, ADA8, ADA9, ADA10, ADA11, ADA12, ADA13,
  input ADB0, ADB1, ADB2, ADB3, ADB4, ADB5, ADB6, ADB7, ADB8, ADB9, ADB10, ADB11, ADB12, ADB13,
  output DOA0, DOA1, DOA2, DOA3, DOA4, DOA5, DOA6, DOA7, DOA8, DOA9, DOA10, DOA11, DOA12, DOA13,
    DOA14, DOA15, DOA16, DOA17,
  output DOB0, DOB1, DOB2, DOB3, DOB4, DOB5, DOB6, DOB7, DOB8, DOB9, DOB10, DOB11, DOB12, DOB13,
    DOB14, DOB15, DOB16, DOB17,
  input CLKA, CEA, OCEA, WEA, RSTA, CSA0, CSA1, CSA2,
  input CLKB, CEB, OCEB, WEB, RSTB, CSB0, CSB1, CSB2
);
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG";
  parameter WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL";
  parameter CSDECODE_A = "0b000", CSDECODE_B = "0b000", GSR = "ENABLED";
  parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC";
  parameter [655:0] INITVAL_00 = 0, INITVAL_01 = 0, INITVAL_02 = 0, INITVAL_03 = 0, INITVAL_04 = 0,
    INITVAL_05 = 0, INITVAL_06 = 0, INITVAL_07 = 0, INITVAL_08 = 0, INITVAL_09 = 0, INITVAL_0A = 0,
    INITVAL_0B = 0, INITVAL_0C = 0, INITVAL_0D = 0, INITVAL_0E = 0, INITVAL_0F = 0, INITVAL_10 = 0,
    INITVAL_11 = 0, INITVAL_12 = 0, INITVAL_13 = 0, INITVAL_14 = 0, INITVAL_15 = 0, INITVAL_16 = 0,
    INITVAL_17 = 0, INITVAL_18 = 0, INITVAL_19 = 0, INITVAL_1A = 0, INITVAL_1B = 0, INITVAL_1C = 0,
    INITVAL_1D = 0, INITVAL_1E = 0, INITVAL_1F = 0, INITVAL_20 = 0, INITVAL_21 = 0, INITVAL_22 = 0,
    INITVAL_23 = 0, INITVAL_24 = 0, INITVAL_25 = 0, INITVAL_26 = 0, INITVAL_27 = 0, INITVAL_28 = 0,
    INITVAL_29 = 0, INITVAL_2A = 0, INITVAL_2B = 0, INITVAL_2C = 0, INITVAL_2D = 0, INITVAL_2E = 0,
    INITVAL_2F = 0, INITVAL_30 = 0, INITVAL_31 = 0, INITVAL_32 = 0, INITVAL_33 = 0, INITVAL_34 = 0,
    INITVAL_35 = 0, INITVAL_36 = 0, INITVAL_37 = 0, INITVAL_38 = 0, INITVAL_39 = 0, INITVAL_3A = 0,
    INITVAL_3B = 0, INITVAL_3C = 0, INITVAL_3D = 0, INITVAL_3E = 0, INITVAL_3F = 0;
  localparam [41983:0] INIT = {INITVAL_3F, INITVAL_3E, INITVAL_3D, INITVAL_3C, INITVAL_3B,
    INITVAL_3A, INITVAL_39, INITVAL_38, INITVAL_37, INITVAL_36, INITVAL_35, INITVAL_34, INITVAL_33,
    INITVAL_32, INITVAL_31, INITVAL_30, INITVAL_2F, INITVAL_2E, INITVAL_2D, INITVAL_2C, INITVAL_2B,
    INITVAL_2A, INITVAL_29, INITVAL_28, INITVAL_27, INITVAL_26, INITVAL_25, INITVAL_24, INITVAL_23,
    INITVAL_22, INITVAL_21, INITVAL_20, INITVAL_1F, INITVAL_1E, INITVAL_1D, INITVAL_1C, INITVAL_1B,
    INITVAL_1A, INITVAL_19, INITVAL_18, INITVAL_17, INITVAL_16, INITVAL_15, INITVAL_14, INITVAL_13,
    INITVAL_12, INITVAL_11, INITVAL_10, INITVAL_0F, INITVAL_0E, INITVAL_0D, INITVAL_0C, INITVAL_0B,
    INITVAL_0A, INITVAL_09, INITVAL_08, INITVAL_07, INITVAL_06, INITVAL_05, INITVAL_04, INITVAL_03,
    INITVAL_02, INITVAL_01, INITVAL_00};
  localparam WIDTH = DATA_WIDTH_B;
  localparam SPARE = WIDTH == 36 ? 5 : WIDTH == 18 ? 4 : WIDTH == 9 ? 3 : WIDTH / 2;

  wire [17:0] dia = {DIA17, DIA16, DIA15, DIA14, DIA13, DIA12, DIA11, DIA10, DIA9, DIA8, DIA7, DIA6,
    DIA5, DIA4, DIA3, DIA2, DIA1, DIA0};
  wire [17:0] dib = {DIB17, DIB16, DIB15, DIB14, DIB13, DIB12, DIB11, DIB10, DIB9, DIB8, DIB7, DIB6,
    DIB5, DIB4, DIB3, DIB2, DIB1, DIB0};
  wire [13:0] ada = {ADA13, ADA12, ADA11, ADA10, ADA9, ADA8, ADA7, ADA6, ADA5, ADA4, ADA3, ADA2,
    ADA1, ADA0};
  wire [13:0] adb = {ADB13, ADB12, ADB11, ADB10, ADB9, ADB8, ADB7, ADB6, ADB5, ADB4, ADB3, ADB2,
    ADB1, ADB0};
  wire [35:0] data = {dib, dia};
  wire selected = !(CSA0 | CSA1 | CSA2 | CSB0 | CSB1 | CSB2 | RSTA | RSTB | WEB);
  // The bit that selects 36-bit mode also inverts a routed WEA (Project Trellis, MIB_EBR0/bits.db,
  // F8B0). Yosys ties WEA high there, which routes nothing. One that is ever low is not so tied.
  reg wea_routed;
  initial wea_routed = 0;
  always @(posedge CLKA) if (!WEA) wea_routed <= 1;
  wire wea = WEA ^ (WIDTH == 36 && wea_routed);
  // From 18 bits up, the lowest address pins enable the 9-bit bytes.
  wire writing = CEA && wea && (WIDTH == 36 ? &ada[3:0] : WIDTH == 18 ? &ada[1:0] : 1'b1);

  reg [WIDTH-1:0] words [0:(16384 >> SPARE) - 1];
  reg [41983:0] text;
  reg [7:0] letter;
  reg [3:0] digit;
  integer word, place, offset;
  initial begin
    text = INIT;
    for (word = 0; word < 16384 >> SPARE; word = word + 1)
      for (place = 0; place < WIDTH; place = place + 1) begin
        // A word under 9 bits skips each ninth bit, and 18 bits take 20 in INITVAL.
        offset = word * WIDTH + place;
        if (WIDTH < 9) offset = offset + offset / 8;
        offset = offset / 18 * 20 + offset % 18;
        letter = text[offset / 320 * 656 + offset % 320 / 4 * 8 +: 8];
        digit = letter[3:0] + (letter[6] ? 9 : 0);
        words[word][place] = digit[offset % 4];
      end
  end

  reg [35:0] read, held;
  always @(posedge CLKA) if (writing) words[ada >> SPARE] <= data[WIDTH-1:0];
  always @(posedge CLKB) begin
    if (CEB) read <= !selected || (writing && ada >> SPARE == adb >> SPARE) ? 36'bx : words[adb >> SPARE];
    if (OCEA) held[17:0] <= read[17:0];
    if (OCEB) held[35:18] <= WIDTH == 36 ? read[35:18] : read[17:0];
  end
  wire [17:0] doa = REGMODE_A == "OUTREG" ? held[17:0] : read[17:0];
  wire [17:0] dob = REGMODE_B == "OUTREG" ? held[35:18] : WIDTH == 36 ? read[35:18] : read[17:0];
  assign {DOA17, DOA16, DOA15, DOA14, DOA13, DOA12, DOA11, DOA10, DOA9, DOA8, DOA7, DOA6, DOA5,
    DOA4, DOA3, DOA2, DOA1, DOA0} = doa;
  assign {DOB17, DOB16, DOB15, DOB14, DOB13, DOB12, DOB11, DOB10, DOB9, DOB8, DOB7, DOB6, DOB5,
    DOB4, DOB3, DOB2, DOB1, DOB0} = dob;
endmodule
