/* Bits on the air: taking a frame's fields as they arrive, and sending a reply as it is made.
 *
 * Neither a frame nor a reply is ever stored, so both may be longer than the chip's RAM.
 */
#ifndef AIR_H
#define AIR_H

#include <stdbool.h>
#include <stdint.h>

/* What a BitSource returns when it has no 0 or 1 to give. */
enum {
    FRAME_ENDED = -1, /* the frame is over */
    FRAME_BROKEN = -2 /* something arrived that is no bit, so the frame must be ignored */
};

/* Waits for the frame's next bit, and returns it. It is not called again after a negative value. */
typedef int (*BitSource)(void);

/* Sends the next bit of a reply. */
typedef void (*BitSink)(bool bit);

/* A frame that is arriving. An invalid one takes no more bits, and its fields mean nothing. */
typedef struct {
    BitSource next_bit;
    uint16_t crc; /* the CRC-16 register, over the bits taken so far */
    bool invalid;
} Frame;

/* A reply that is being sent. */
typedef struct {
    BitSink put_bit;
    uint16_t crc; /* the CRC-16 register, over the bits sent so far */
} Reply;

#define CRC16_PRESET 0xFFFFu

/* An EBV above this is read as this. It is beyond any memory, and leaves room to add a length. */
#define EBV_CEILING UINT32_C(0x1000000)

/* Takes one bit, or a number of up to 16 or 32 bits, which arrives with its top bit first. */
bool take_bit(Frame *frame);
uint16_t take(Frame *frame, uint8_t width);
uint32_t take_long(Frame *frame, uint8_t width);

/* Takes an extensible bit vector of up to ten blocks (Gen2 Annex A). */
uint32_t take_ebv(Frame *frame);

/* Returns whether the frame is valid and has no more bits. */
bool take_end(Frame *frame);

/* Takes a CRC-16, and returns whether it is right and ends a valid frame. */
bool take_crc_and_end(Frame *frame);

/* Sends the low `width` bits of a value, top bit first. */
void put(Reply *reply, uint16_t value, uint8_t width);

/* Sends the CRC-16 of the reply so far, XORed with `pad`. Gen2's own replies have a pad of 0. */
void put_crc(Reply *reply, uint16_t pad);

/* Returns the CRC-16 of some words, as a tag would send it. */
uint16_t crc16_of_words(const uint16_t *words, uint8_t count);

#endif
