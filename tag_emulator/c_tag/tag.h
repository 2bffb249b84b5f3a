/* A whole tag: Gen2, and on top of it OPT-C and OPT-S. It is C99, and needs no heap.
 *
 * lines.h connects it to optc over a serial port. To connect it to a radio instead, call
 * tag_receive as each frame starts, with your demodulator and your modulator.
 */
#ifndef TAG_H
#define TAG_H

#include "gen2.h"
#include "sampling.h"

typedef struct {
    Gen2 gen2;
    Sampling sampling;
    bool powered;
    uint16_t unpowered_ms;
} Tag;

/* Makes a tag with the carrier on. See gen2_init for the banks, and tag_memory.h for ready ones. */
void tag_init(Tag *tag, const Bank banks[4]);

/* Turns the carrier on or off. A tag without it hears nothing, and in time forgets its flags. */
void tag_carrier(Tag *tag, bool on);

/* Tells the tag that time has passed. It has no clock of its own. */
void tag_wait(Tag *tag, uint32_t milliseconds);

/* Takes one frame from `next_bit`, obeys it, and gives any reply to `put_bit`.
 *
 * The tag works on each bit as it arrives, and changes nothing until the frame has proved valid.
 * It may return before the end of an invalid frame; the caller then discards the rest. */
void tag_receive(Tag *tag, BitSource next_bit, BitSink put_bit);

#endif
