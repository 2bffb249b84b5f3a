/* MurmurHash3 x86_32, which is the hash H of OPT-C and OPT-S. */
#ifndef HASH_H
#define HASH_H

#include <stdint.h>

/* Hashes an EPC's bytes, in the order in which they are sent. */
uint32_t hash_epc(const uint16_t *epc, uint8_t word_count, uint32_t seed);

/* Hashes one number, as four little-endian bytes. */
uint32_t hash_number(uint32_t number, uint32_t seed);

/* Murmur's last step, after which every bit of the result depends on every bit of the value. */
uint32_t avalanche(uint32_t value);

#endif
