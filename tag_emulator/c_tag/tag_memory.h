/* What this tag holds. Include this in one file, and give TAG_BANKS to tag_init.
 *
 * The words are in RAM, so what a reader writes lasts until the board is reset.
 */
#ifndef TAG_MEMORY_H
#define TAG_MEMORY_H

#include "gen2.h"

/* The kill password and the access password. */
static uint16_t reserved_bank[] = {0x0000, 0x0000, 0x0000, 0x0000};

/* StoredCRC, which the tag works out again as it starts; the PC, whose top five bits count the
 * EPC's words; and the EPC. */
static uint16_t epc_bank[] = {
    0x1389, 0x3400, 0x3034, 0x257B, 0xF719, 0x4E40, 0x0000, 0x1A85
};

/* The class, maker and model; a serial number; the random bits that `--protocol dts` needs. */
static uint16_t tid_bank[] = {
    0xE200, 0x0001, 0xE6AA, 0xEB26, 0x0984, 0x457E, 0x8000, 0x0000,
    0x0000, 0x0000, 0x0000, 0x0000, 0x8000, 0x0000
};

/* The category ID, and then the information that the tag reports. */
static uint16_t user_bank[] = {
    0x0001, 0x07EB, 0x0C15
};

#define BANK_OF(words) {words, sizeof words / sizeof *words}

static const Bank TAG_BANKS[4] = {
    BANK_OF(reserved_bank), BANK_OF(epc_bank), BANK_OF(tid_bank), BANK_OF(user_bank)
};

#endif
