/* An ordinary tag: the commands, states and memory of EPC Gen2 v2.0.1. */
#ifndef GEN2_H
#define GEN2_H

#include "air.h"

/* The states of 6.3.2.6. Their order matters: a later one is further into a singulation. */
enum {
    GEN2_READY, GEN2_ARBITRATE, GEN2_REPLY, GEN2_ACKNOWLEDGED, GEN2_OPEN, GEN2_SECURED, GEN2_KILLED
};

enum { BANK_RESERVED, BANK_EPC, BANK_TID, BANK_USER };

/* The words of the EPC bank. */
enum { STORED_CRC_WORD, PC_WORD, FIRST_EPC_WORD };

/* The command codes of Table 6.28. They have a prefix because msp430.h defines LOCK. */
enum {
    OP_QUERY_REP = 0x0, OP_ACK = 0x1, OP_QUERY = 0x8, OP_QUERY_ADJUST = 0x9, OP_SELECT = 0xA,
    OP_NAK = 0xC0, OP_REQ_RN, OP_READ, OP_WRITE, OP_KILL, OP_LOCK, OP_ACCESS
};

/* In a tag's flags, bits 0 to 3 are set while that session's flag is B. This bit is SL. */
#define FLAG_SL 0x10u

/* S2, S3 and SL last this long without power. The standard asks for more than 2 seconds. */
#define UNPOWERED_PERSISTENCE_MS 10000u

/* A Query may need a slot and an RN16. */
#define MOST_DRAWS_A_COMMAND 2

/* One bank of memory, of up to 2,047 words. A bank that the tag lacks has no words. */
typedef struct {
    uint16_t *words;
    uint16_t word_count;
} Bank;

typedef struct {
    Bank banks[4];
    uint16_t locks; /* laid out as in a Lock's Action field */
    uint8_t state, flags;
    uint16_t s1_age_ms;   /* since the S1 flag last changed */
    uint16_t truncate_at; /* the bit of the EPC bank at which a truncated reply starts, or 0 */

    /* The inventory round. */
    uint8_t session, q;
    bool asked_about_sl; /* only a Query that did may get a truncated reply */
    uint16_t slot;
    uint16_t rn16; /* the handle, once the tag is open or secured */

    /* Access. */
    bool has_cover;           /* the last command was a Req_RN... */
    uint16_t cover;           /* ...which was answered with this number */
    uint8_t password_command; /* OP_KILL or OP_ACCESS between a password's halves, or else 0 */
    uint16_t first_half;

    /* Random numbers. */
    uint32_t random, random_step;
    uint16_t drawn[MOST_DRAWS_A_COMMAND]; /* the next ones, first to last */
    uint8_t drawn_count;
} Gen2;

/* A command's fields. Each command fills in only those that it has. */
typedef struct {
    uint8_t code;
    uint8_t session, sel, target, q, up_dn;
    uint8_t action, bank, length; /* Length counts bits in a Select, and words in a Read */
    bool truncate, mask_matches;
    uint32_t pointer;
    uint16_t data;      /* a word to write, half of a password, or a Lock's Action */
    uint16_t lock_mask;
    uint16_t rn16;      /* or the handle */
} Command;

/* Makes a tag as it leaves the factory. The banks stay the caller's, and a Write changes them.
 * The Reserved bank has 4 words. The EPC bank holds the PC and the EPC; StoredCRC is filled in. */
void gen2_init(Gen2 *tag, const Bank banks[4]);

/* Restarts the tag's random numbers, which then depend on this seed and on its EPC alone. */
void gen2_seed(Gen2 *tag, uint32_t seed);

void gen2_power_up(Gen2 *tag, uint16_t unpowered_ms);
void gen2_wait(Gen2 *tag, uint32_t milliseconds);

/* Goes to the ready state, and inverts no flag. */
void gen2_leave_round(Gen2 *tag);

/* Returns how many words the PC says that the EPC has. */
uint8_t gen2_epc_words(const Gen2 *tag);

/* Takes the rest of a frame whose code is already in `command`. Returns whether it is valid. */
bool gen2_take_command(const Gen2 *tag, Frame *frame, Command *command);

/* Obeys a valid command, and sends the reply if there is one. */
void gen2_execute(Gen2 *tag, const Command *command, Reply *reply);

#endif
