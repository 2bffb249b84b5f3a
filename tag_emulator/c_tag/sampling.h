/* The tag's side of OPT-C and OPT-S. The frames are described in optc's docs/reference/frames.md.
 *
 * This needs air.c and hash.c, but not gen2.c, so it can be added to a Gen2 firmware of your own.
 * tag.c shows the calls that such a firmware makes.
 */
#ifndef SAMPLING_H
#define SAMPLING_H

#include "air.h"

/* Every sampling frame starts with these four bits. */
#define SAMPLING_PREFIX 0xE

/* What a tag remembers between frames. Set it to zeros at power-up. */
typedef struct {
    uint32_t key;       /* the hash of the EPC under the survey's nonce */
    uint32_t cnt;       /* the paper's counter; once the tag is ready, its reporting order */
    uint32_t next_seed; /* the seed that the next Refine must have */
    uint32_t countdown; /* slots until the tag reports, or 0 if it is not counting */
    uint16_t pad;       /* XORed with a report's CRC, so that the reader can tell who sent it */
    uint8_t state;
} Sampling;

/* What the rest of the firmware lends. Word 0 of `user` is the tag's category ID. */
typedef struct {
    const uint16_t *epc, *user;
    uint8_t epc_words;
    uint16_t user_words;
    bool sl;       /* SL is asserted */
    bool in_round; /* Gen2's state is other than ready */
} SamplingHost;

/* Takes the rest of a frame that began with SAMPLING_PREFIX, obeys it if it is valid, and reports
 * if it is the tag's turn. Returns whether the firmware must now go to Gen2's ready state. */
bool sampling_receive(Sampling *tag, const SamplingHost *host, Frame *frame, Reply *reply);

/* Call this for every valid QueryRep. If it returns true, the QueryRep belonged to a countdown,
 * and Gen2 must not see it. */
bool sampling_query_rep(Sampling *tag, const SamplingHost *host, uint8_t session, Reply *reply);

/* Call this for every other valid Gen2 command, which shows that the reader has moved on. */
void sampling_end_countdown(Sampling *tag);

#endif
