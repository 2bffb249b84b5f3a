// A small Gen2 tag: Select, inventory, Req_RN and Read, in FM0 and Miller.
// It is a behavioural model, written to be read and simulated, and not for synthesis.
module tag #(
    parameter EPC_WORDS = 6,
    parameter [16 * EPC_WORDS - 1:0] EPC = 96'h3034257BF7194E4000001A85
) (
    input clk,
    input rst_n,
    input demod,
    output reg mod
);
  localparam [4:0] LENGTH = EPC_WORDS;
  localparam [15:0] PC = {LENGTH, 11'b0};
  localparam EPC_END = 32 + 16 * EPC_WORDS;
  localparam [31:0] TID = 32'hE2000001;
  localparam [31:0] USER = 32'h00070C15;
  localparam READY = 0, ARBITRATE = 1, REPLY = 2, ACKNOWLEDGED = 3, SECURED = 4;
  localparam SL = 4, MOST_BITS = 352;

  // ---- Memory
  function [15:0] crc16_step(input [15:0] crc, input b);
    crc16_step = {crc[14:0], 1'b0} ^ (crc[15] ^ b ? 16'h1021 : 16'h0);
  endfunction

  function [15:0] stored_crc(input [EPC_END - 17:0] words);
    integer k;
    begin
      stored_crc = 16'hFFFF;
      for (k = EPC_END - 17; k >= 0; k = k - 1) stored_crc = crc16_step(stored_crc, words[k]);
      stored_crc = ~stored_crc;
    end
  endfunction

  wire [EPC_END - 1:0] epc_bank = {stored_crc({PC, EPC}), PC, EPC};

  function integer bank_bits(input [1:0] bank);
    bank_bits = bank == 0 ? 0 : bank == 1 ? EPC_END : 32;
  endfunction

  function bank_bit(input [1:0] bank, input integer at);
    bank_bit = bank == 1 ? epc_bank[EPC_END - 1 - at] : bank == 2 ? TID[31 - at] : USER[31 - at];
  endfunction

  // ---- The frame that came, and the reply that is to go
  reg [0:MOST_BITS - 1] frame, reply;
  reg [15:0] crc16;
  reg [4:0] crc5;
  integer length, at, reply_length, i;

  function integer take(input integer width);
    begin
      take = frame[at +: 16] >> 16 - width;
      at = at + width;
    end
  endfunction

  function integer take_ebv(input unused);
    reg more;
    begin
      take_ebv = 0;
      for (more = 1; more && at < length; at = at + 8) begin
        more = frame[at];
        take_ebv = take_ebv >> 20 ? 1 << 28 : take_ebv << 7 | frame[at + 1 +: 7];
      end
    end
  endfunction

  task put(input [15:0] value, input integer width);
    begin
      reply[reply_length +: 16] = value << 16 - width;
      reply_length = reply_length + width;
    end
  endtask

  task put_memory(input [1:0] bank, input integer from, input integer to);
    for (i = from; i < to; i = i + 1) put(bank_bit(bank, i), 1);
  endtask

  task put_crc;
    reg [15:0] crc;
    begin
      crc = 16'hFFFF;
      for (i = 0; i < reply_length; i = i + 1) crc = crc16_step(crc, reply[i]);
      put(~crc, 16);
    end
  endtask

  // ---- The state machine (Annex B)
  reg [2:0] state;
  reg [4:0] flags;  // S0 to S3, set at A; and SL
  reg [1:0] session, m;
  reg [3:0] q;
  reg [14:0] slot;
  reg [15:0] rn16, random;
  reg dr, trext, asked_sl;
  integer truncate_at;

  task next_random;
    repeat (16) random = {random[14:0], ^(random & 16'hB400)};
  endtask

  task answer_slot;
    begin
      state = slot ? ARBITRATE : REPLY;
      if (!slot) begin
        next_random;
        rn16 = random;
        put(rn16, 16);
      end
    end
  endtask

  task draw;
    begin
      next_random;
      slot = random & (1 << q) - 1;
      answer_slot;
    end
  endtask

  task select;
    integer target, action, bank, pointer, count, last;
    reg truncate, match;
    begin
      target = take(3);
      action = take(3);
      bank = take(2);
      pointer = take_ebv(0);
      count = take(8);
      truncate = frame[at + count];
      if (length == at + count + 17 && target <= SL && !(truncate && (target != SL || bank != 1))
          && (bank != 0 || pointer == 0 && count == 8)) begin
        last = pointer + (count ? count - 1 : 0);
        match = last < bank_bits(bank) && !(truncate && last < 32);
        for (i = 0; match && i < count; i = i + 1) match = frame[at + i] == bank_bit(bank, pointer + i);
        case (action)  // Table 6.30
          0: flags[target] = match;
          1: if (match) flags[target] = 1;
          2: if (!match) flags[target] = 0;
          3: if (match) flags[target] = !flags[target];
          4: flags[target] = !match;
          5: if (match) flags[target] = 0;
          6: if (!match) flags[target] = 1;
          7: if (!match) flags[target] = !flags[target];
        endcase
        truncate_at = truncate && match ? pointer + count : 0;
        state = READY;
      end
    end
  endtask

  task query;
    begin
      if (state >= ACKNOWLEDGED && frame[10:11] == session) flags[session] = !flags[session];
      {dr, m, trext, asked_sl} = frame[4:8];
      session = frame[10:11];
      q = frame[13:16];
      state = READY;
      if (flags[session] != frame[12] && (!asked_sl || flags[SL] == frame[9])) draw;
    end
  endtask

  task next_slot(input [1:0] named, input adjust, input [2:0] up_dn);
    if (state == READY || named != session);
    else if (state >= ACKNOWLEDGED) begin
      flags[session] = !flags[session];
      state = READY;
    end else if (adjust) begin
      q = q + (up_dn == 3'b110 && q < 15) - (up_dn == 3'b011 && q > 0);
      draw;
    end else if (state == REPLY) state = ARBITRATE;
    else begin
      slot = slot - 1;
      answer_slot;
    end
  endtask

  task ack;
    if (frame[2:17] != rn16) state = ARBITRATE;
    else begin
      if (state == REPLY) state = ACKNOWLEDGED;
      if (truncate_at && asked_sl) begin
        put(0, 5);
        put_memory(1, truncate_at, EPC_END);
      end else put_memory(1, 16, EPC_END);
      put_crc;
    end
  endtask

  task req_rn;
    if (state == REPLY) state = ARBITRATE;
    else if (frame[8:23] == rn16) begin
      next_random;
      if (state == ACKNOWLEDGED) rn16 = random;
      state = SECURED;
      put(random, 16);
      put_crc;
    end
  endtask

  task read;
    integer bank, from, to;
    begin
      at = 8;
      bank = take(2);
      from = take_ebv(0);
      from = from > 255 ? 1 << 16 : 16 * from;
      to = 16 * take(8);
      to = to ? from + to : bank_bits(bank);
      if (length != at + 32);
      else if (state != SECURED) state = ARBITRATE;
      else if (take(16) == rn16) begin
        if (from < to && to <= bank_bits(bank)) begin
          put(0, 1);
          put_memory(bank, from, to);
        end else put(9'h103, 9);  // memory overrun
        put(rn16, 16);
        put_crc;
      end
    end
  endtask

  task execute;
    reg sound;
    begin
      at = 4;
      sound = crc16 == 16'h1D0F;
      if (frame[0:1] == 2'b00 && length == 4) next_slot(frame[2:3], 0, 0);
      else if (frame[0:3] == 4'b1001 && length == 9) next_slot(frame[4:5], 1, frame[6:8]);
      else if (frame[0:3] == 4'b1000 && length == 22 && crc5 == 0) query;
      else if (frame[0:3] == 4'b1010 && sound) select;
      else if (state < REPLY);
      else if (frame[0:1] == 2'b01 && length == 18) ack;
      else if (frame[0:7] == 8'b11000000 && length == 8) state = ARBITRATE;
      else if (frame[0:7] == 8'b11000001 && length == 40 && sound) req_rn;
      else if (frame[0:7] == 8'b11000010 && sound) read;
    end
  endtask

  // ---- Line codes. Lengths are in clock cycles, and a chip is half a link period.
  integer cycle, rose, symbol, rtcal, trcal, chip, t1;

  task wait_for(input level, input integer until_cycle);
    while (demod !== level && cycle != until_cycle) @(posedge clk) cycle = cycle + 1;
  endtask

  // From one rising edge to the next. It is 0 if the carrier stays on for `most` cycles.
  task measure(input integer most);
    begin
      wait_for(0, rose + most);
      symbol = 0;
      if (!demod) begin
        wait_for(1, -1);
        symbol = cycle - rose;
        rose = cycle;
      end
    end
  endtask

  task receive;
    begin
      @(negedge demod) @(posedge demod);  // the delimiter
      {cycle, rose, length, crc16, crc5} = {96'b0, 16'hFFFF, 5'b01001};
      measure(-1);  // data-0
      measure(-1);
      rtcal = symbol;
      measure(3 * rtcal);
      if (symbol > rtcal) begin
        trcal = symbol;
        measure(rtcal);
      end
      while (symbol) begin
        frame[length] = 2 * symbol > rtcal;
        crc16 = crc16_step(crc16, frame[length]);
        crc5 = {crc5[3:0], 1'b0} ^ (crc5[4] ^ frame[length] ? 5'h09 : 5'h0);
        length = length + 1;
        measure(3 * rtcal / 4);
      end
    end
  endtask

  task send_chip(input hold);
    begin
      mod <= mod ^ !hold;
      repeat (chip) @(posedge clk);
    end
  endtask

  // The level changes at each chip, but holds in the middle of a 1, and where `hold` says.
  task send_bit(input value, input hold);
    integer k;
    for (k = 0; k < 2 << m; k = k + 1) send_chip(k == 0 && hold || k == 1 << m && value);
  endtask

  task send;
    reg [0:5] sync;
    integer n;
    begin
      chip = dr ? (3 * trcal + 64) / 128 : (trcal + 8) / 16;
      t1 = dr ? 30 * trcal / 64 : 10 * trcal / 8;
      repeat ((t1 > rtcal ? t1 : rtcal) - (cycle - rose)) @(posedge clk);
      repeat ((m ? 4 : 0) + (trext ? 12 : 0)) send_bit(0, 0);
      sync = m ? 6'b010111 : 6'b101011;
      for (n = 0; n < 6; n = n + 1) send_bit(sync[n], !m && n == 4);
      put(1, 1);  // the dummy
      for (n = 0; n < reply_length; n = n + 1) send_bit(reply[n], m && n && !reply[n] && !reply[n - 1]);
      mod <= 0;
    end
  endtask

  // SL and the flags of S1 to S3 outlast a loss of power.
  initial {flags, random, mod} = {5'b01111, 16'hACE1, 1'b0};

  always begin : powered
    wait (rst_n);
    reply_length = 0;
    receive;
    if (length <= MOST_BITS) execute;
    if (reply_length) send;
  end

  always @(negedge rst_n) begin
    {state, truncate_at, flags[0], mod} = {3'd0, 32'd0, 1'b1, 1'b0};
    disable powered;
  end
endmodule
