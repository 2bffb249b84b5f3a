#include "air.h"

/* What the register holds after a frame and its own CRC-16 (Gen2 Annex F). */
#define CRC16_RESIDUE 0x1D0Fu
#define MAX_EBV_BLOCKS 10

static uint16_t crc16_step(uint16_t crc, bool bit) {
    if (bit) crc ^= 0x8000u;
    return (uint16_t)(crc & 0x8000u ? (unsigned)crc << 1 ^ 0x1021u : (unsigned)crc << 1);
}

bool take_bit(Frame *frame) {
    if (frame->invalid) return false;
    int bit = frame->next_bit();
    if (bit < 0) {
        frame->invalid = true;
        return false;
    }
    frame->crc = crc16_step(frame->crc, bit);
    return bit;
}

uint16_t take(Frame *frame, uint8_t width) {
    uint16_t value = 0;
    while (width--) value = (uint16_t)(value << 1 | take_bit(frame));
    return value;
}

uint32_t take_long(Frame *frame, uint8_t width) {
    if (width <= 16) return take(frame, width);
    uint32_t high = take(frame, (uint8_t)(width - 16));
    return high << 16 | take(frame, 16);
}

uint32_t take_ebv(Frame *frame) {
    uint32_t value = 0;
    for (uint8_t block = 0; block < MAX_EBV_BLOCKS; block++) {
        bool more_follows = take_bit(frame);
        value = value << 7 | take(frame, 7);
        /* A value that wrapped round would name memory that the reader did not mean. */
        if (value > EBV_CEILING) value = EBV_CEILING;
        if (!more_follows) return value;
    }
    frame->invalid = true;
    return 0;
}

bool take_end(Frame *frame) { return !frame->invalid && frame->next_bit() == FRAME_ENDED; }

bool take_crc_and_end(Frame *frame) {
    take(frame, 16);
    return frame->crc == CRC16_RESIDUE && take_end(frame);
}

void put(Reply *reply, uint16_t value, uint8_t width) {
    if (width < 16) value = (uint16_t)(value << (16 - width));
    for (; width--; value = (uint16_t)(value << 1)) {
        bool bit = value & 0x8000u;
        reply->put_bit(bit);
        reply->crc = crc16_step(reply->crc, bit);
    }
}

void put_crc(Reply *reply, uint16_t pad) { put(reply, (uint16_t)(~reply->crc ^ pad), 16); }

uint16_t crc16_of_words(const uint16_t *words, uint8_t count) {
    uint16_t crc = CRC16_PRESET;
    for (; count--; words++)
        for (uint16_t bit = 0x8000u; bit; bit >>= 1) crc = crc16_step(crc, *words & bit);
    return (uint16_t)~crc;
}
