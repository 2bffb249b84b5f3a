/* OPT-C and OPT-S for a tag's firmware. The frames are those of docs/frames.md. */
#ifndef SAMPLING_H
#define SAMPLING_H

#include <stdbool.h>
#include <stdint.h>

/* What a tag remembers between frames. Zero it at power-up. */
typedef struct {
    uint32_t key;
    uint32_t cnt;       /* its order, once it is ready */
    uint32_t seed;      /* of the next Refine */
    uint32_t countdown; /* QueryReps until it reports, or 0 */
    uint8_t state;
} Sampling;

/* What the rest of the firmware lends. Word 0 of `user` is the category ID. */
typedef struct {
    const uint16_t *epc, *user;
    uint16_t epc_words, user_words;
    bool sl, in_round; /* SL is asserted; Gen2's state is other than ready */
    /* The frame's next bit, or -1 once it has ended. It may wait for the demodulator. */
    int (*next_bit)(void);
} SamplingHost;

enum {
    SAMPLING_LEAVE_ROUND = 1, /* go to Gen2's ready state, and invert no flag */
    SAMPLING_REPORT = 2       /* backscatter the report */
};

/* Call it for every frame, Gen2's too. It returns the sum of what the firmware must then do.
 *
 * To answer within T1, call it as the frame starts: it works on each bit as it comes, and needs no
 * buffer for the frame. It may return before the end of a frame that is not its own. */
unsigned sampling_receive(Sampling *tag, const SamplingHost *host);

/* A report is this many words, from word 1 of User memory, and then their CRC-16 XOR the mask. */
unsigned sampling_report_words(const SamplingHost *host);
uint16_t sampling_report_mask(const Sampling *tag);

#endif
