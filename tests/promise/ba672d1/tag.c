/* A small Gen2 tag, as a template for `optc --link exec:`: Select, inventory, Req_RN and Read.
 *
 *     cc -o tag tag.c && optc conformance --link exec:./tag
 *
 * To check your own firmware, keep main() and replace tag_power_up, tag_wait and tag_receive.
 * With -DSAMPLING and sampling.c, it also takes part in OPT-C and OPT-S.
 * Two arguments in hex replace its EPC (6 words) and its User memory (up to 20).
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_BITS 1024

/* One bit a byte. `at` is how far it has been read. */
typedef struct { uint8_t bit[MAX_BITS]; unsigned length, at; } Frame;

enum { READY, ARBITRATE, REPLY, ACKNOWLEDGED, SECURED };
enum { RESERVED, EPC, TID, USER };
enum { SL = 4, EPC_START = 0x20, EPC_END = 0x80 };

static uint16_t memory[4][20] = {
    [EPC] = {0 /* StoredCRC */, 0x3400, 0x3034, 0x257B, 0xF719, 0x4E40, 0x0000, 0x1A85},
    [TID] = {0xE200, 0x0001},
    [USER] = {0x0001, 0x07EB, 0x0C15, [19] = 0xF00D},
};
static uint32_t bank_bits[4] = {0, EPC_END, 32, 320};

static unsigned state, session, q, slot, rn16, truncate_at;
static bool asked_sl, flag[5] = {true, true, true, true, false}; /* true is A, or SL asserted */

static unsigned memory_bit(unsigned bank, uint32_t at) {
    return memory[bank][at / 16] >> (15 - at % 16) & 1;
}

static unsigned take(Frame *frame, unsigned width) {
    unsigned value = 0;
    for (; width--; frame->at++)
        value = value << 1 | (frame->at < frame->length && frame->bit[frame->at]);
    return value;
}

/* Annex A. A value too large for any memory stays large, and does not wrap. */
static uint32_t take_ebv(Frame *frame) {
    uint32_t value = 0, block;
    do {
        block = take(frame, 8);
        value = value >> 16 ? 1u << 24 : value << 7 | (block & 0x7F);
    } while (block & 0x80);
    return value;
}

static void put(Frame *frame, unsigned value, unsigned width) {
    while (width--) frame->bit[frame->length++] = value >> width & 1;
}

static void put_memory(Frame *frame, unsigned bank, uint32_t from, uint32_t to) {
    while (from < to) put(frame, memory_bit(bank, from++), 1);
}

static unsigned crc(const Frame *frame, unsigned width, unsigned polynomial, unsigned value) {
    for (unsigned i = 0; i < frame->length; i++)
        value = (value << 1 ^ ((value >> (width - 1)) ^ frame->bit[i] ? polynomial : 0))
                & ((1u << width) - 1);
    return value;
}

static unsigned crc16(const Frame *frame) { return crc(frame, 16, 0x1021, 0xFFFF); }
static void put_crc(Frame *reply) { put(reply, ~crc16(reply), 16); }
static unsigned random16(void) { return (unsigned)rand() >> 7 & 0xFFFF; }

static void answer_slot(Frame *reply) {
    state = slot ? ARBITRATE : REPLY;
    if (!slot) put(reply, rn16 = random16(), 16);
}

static void draw(Frame *reply) {
    slot = random16() & ((1u << q) - 1);
    answer_slot(reply);
}

static void on_select(Frame *frame) {
    /* Table 6.30, with and without a match: set, clear, toggle or keep the flag. */
    static const char *const effects[8] = {"+-", "+.", ".-", "~.", "-+", "-.", ".+", ".~"};
    unsigned target = take(frame, 3), action = take(frame, 3), bank = take(frame, 2);
    uint32_t pointer = take_ebv(frame), length = take(frame, 8);
    uint32_t last = pointer + (length ? length - 1 : 0);
    bool match = last < bank_bits[bank];
    for (uint32_t i = 0; i < length; i++) {
        unsigned wanted = take(frame, 1);
        match = match && wanted == memory_bit(bank, pointer + i);
    }
    bool truncate = take(frame, 1);
    if (frame->length != frame->at + 16 || target > SL) return;
    if (truncate && (target != SL || bank != EPC)) return;
    if (bank == RESERVED && (pointer != 0 || length != 8)) return;
    if (truncate && last < EPC_START) match = false;

    char effect = effects[action][!match];
    if (effect != '.') flag[target] = effect == '~' ? !flag[target] : effect == '+';
    truncate_at = truncate && match ? pointer + length : 0;
    state = READY;
}

static void on_query(Frame *frame, Frame *reply) {
    take(frame, 4); /* DR, M and TRext are the modulator's business */
    unsigned sel = take(frame, 2), named = take(frame, 2), target_b = take(frame, 1);
    if (state >= ACKNOWLEDGED && named == session) flag[session] = !flag[session];
    state = READY, session = named, q = take(frame, 4), asked_sl = sel >= 2;
    if (flag[session] != target_b && (!asked_sl || flag[SL] == (sel & 1))) draw(reply);
}

static void on_next_slot(Frame *frame, bool adjust, Frame *reply) {
    if (take(frame, 2) != session || state == READY) return;
    unsigned up_dn = take(frame, 3);
    if (up_dn != 0 && up_dn != 3 && up_dn != 6) return;
    if (state >= ACKNOWLEDGED) {
        flag[session] = !flag[session];
        state = READY;
    } else if (adjust) {
        q = q + (up_dn == 6 && q < 15) - (up_dn == 3 && q > 0);
        draw(reply);
    } else if (state == REPLY) {
        state = ARBITRATE;
    } else {
        slot = (slot - 1) & 0x7FFF;
        answer_slot(reply);
    }
}

static void on_ack(Frame *frame, Frame *reply) {
    if (take(frame, 16) != rn16) {
        state = ARBITRATE;
        return;
    }
    if (state == REPLY) state = ACKNOWLEDGED;
    bool truncating = truncate_at && asked_sl;
    if (truncating) put(reply, 0, 5);
    put_memory(reply, EPC, truncating ? truncate_at : 0x10, EPC_END);
    put_crc(reply);
}

static void on_req_rn(Frame *frame, Frame *reply) {
    if (state == REPLY) state = ARBITRATE;
    if (state == ARBITRATE || take(frame, 16) != rn16) return;
    unsigned fresh = random16();
    if (state == ACKNOWLEDGED) rn16 = fresh; /* the handle */
    state = SECURED;
    put(reply, fresh, 16);
    put_crc(reply);
}

static void on_read(Frame *frame, Frame *reply) {
    unsigned bank = take(frame, 2);
    uint32_t from = 16 * take_ebv(frame), count = 16 * take(frame, 8);
    uint32_t to = count ? from + count : bank_bits[bank];
    if (frame->length != frame->at + 32) return;
    if (state != SECURED) state = ARBITRATE;
    if (state != SECURED || take(frame, 16) != rn16) return;
    if (from < to && to <= bank_bits[bank]) {
        put(reply, 0, 1);
        put_memory(reply, bank, from, to);
    } else {
        put(reply, 0x103, 9); /* error: memory overrun */
    }
    put(reply, rn16, 16);
    put_crc(reply);
}

static bool has_code(Frame *frame, unsigned code, unsigned width) {
    frame->at = 0;
    return take(frame, width) == code;
}

/* Leaves `reply` empty for silence. */
static void tag_receive(Frame *frame, Frame *reply) {
    unsigned length = frame->length;
    bool sound = crc16(frame) == 0x1D0F;
    if (has_code(frame, 0x0, 2) && length == 4) on_next_slot(frame, false, reply);
    else if (has_code(frame, 0x9, 4) && length == 9) on_next_slot(frame, true, reply);
    else if (has_code(frame, 0x8, 4) && length == 22 && !crc(frame, 5, 9, 9)) on_query(frame, reply);
    else if (has_code(frame, 0xA, 4) && sound) on_select(frame);
    else if (state < REPLY) return;
    else if (has_code(frame, 0x1, 2) && length == 18) on_ack(frame, reply);
    else if (has_code(frame, 0xC0, 8) && length == 8) state = ARBITRATE; /* NAK */
    else if (has_code(frame, 0xC1, 8) && length == 40 && sound) on_req_rn(frame, reply);
    else if (has_code(frame, 0xC2, 8) && sound) on_read(frame, reply);
}

#ifdef SAMPLING
#include "sampling.h"

static Sampling sampling;
static const char *arriving;

static int next_bit(void) { return *arriving == '0' || *arriving == '1' ? *arriving++ - '0' : -1; }

/* These frames may be longer than any buffer, so they are read as they arrive. */
static void tag_sample(const char *bits, Frame *reply) {
    SamplingHost host = {
        .epc = &memory[EPC][2], .epc_words = 6,
        .user = memory[USER], .user_words = (uint16_t)(bank_bits[USER] / 16),
        .sl = flag[SL], .in_round = state != READY, .next_bit = next_bit,
    };
    arriving = bits;
    unsigned asked = sampling_receive(&sampling, &host);
    if (asked & SAMPLING_LEAVE_ROUND) state = READY;
    if (asked & SAMPLING_REPORT) {
        put_memory(reply, USER, 16, 16 + 16 * sampling_report_words(&host));
        put(reply, ~crc16(reply) ^ sampling_report_mask(&sampling), 16);
    }
}
#endif

/* This tag keeps SL and the flags of S1 to S3 for good; a real one lets them decay. */
static void tag_power_up(void) {
    Frame words = {.length = 0};
    put_memory(&words, EPC, 0x10, EPC_END);
    memory[EPC][0] = (uint16_t)~crc16(&words);
    state = READY, truncate_at = 0, flag[0] = true;
#ifdef SAMPLING
    sampling = (Sampling){0};
#endif
}

static void tag_wait(unsigned long milliseconds) {
    if (milliseconds && (state == REPLY || state == ACKNOWLEDGED)) state = ARBITRATE; /* T2 */
}

static unsigned load(uint16_t *words, unsigned most, const char *hex) {
    unsigned count = 0, word;
    for (; count < most && strlen(hex) >= 4 && sscanf(hex, "%4x", &word) == 1; hex += 4)
        words[count++] = (uint16_t)word;
    return count;
}

int main(int argc, char **argv) {
    static char line[(1 << 17) + 2]; /* optc's longest frame */
    const char *seed = getenv("OPTC_SEED");
    bool powered = true;
    srand(seed ? (unsigned)strtoul(seed, NULL, 10) : 0);
    if (argc > 1) load(&memory[EPC][2], 6, argv[1]);
    if (argc > 2) bank_bits[USER] = 16 * load(memory[USER], 20, argv[2]);
    tag_power_up();
    while (fgets(line, sizeof line, stdin)) {
        if (!strncmp(line, "carrier ", 8)) {
            bool on = !strncmp(line + 8, "on", 2);
            if (on && !powered) tag_power_up();
            powered = on;
        } else if (!strncmp(line, "wait ", 5)) {
            tag_wait(strtoul(line + 5, NULL, 10));
#ifdef SAMPLING
        } else if (!strcmp(line, "1110000000000110\n")) { /* may a survey use Roll and Recall? */
            puts("known");
            fflush(stdout);
#endif
        } else {
            Frame frame = {.length = 0}, reply = {.length = 0};
            size_t length = strspn(line, "01");
#ifdef SAMPLING
            if (powered) tag_sample(line, &reply);
#endif
            if (powered && length <= MAX_BITS) {
                for (size_t i = 0; i < length; i++) put(&frame, line[i] == '1', 1);
                tag_receive(&frame, &reply);
            }
            for (unsigned i = 0; i < reply.length; i++) putchar('0' + reply.bit[i]);
            puts(reply.length ? "" : "-");
            fflush(stdout); /* optc waits for each answer */
        }
    }
    return 0;
}
