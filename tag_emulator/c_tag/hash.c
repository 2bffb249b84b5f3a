#include "hash.h"

static uint32_t scrambled(uint32_t block) {
    block *= UINT32_C(0xCC9E2D51);
    return (block << 15 | block >> 17) * UINT32_C(0x1B873593);
}

static uint32_t absorbed(uint32_t state, uint32_t block) {
    state ^= scrambled(block);
    return (state << 13 | state >> 19) * 5 + UINT32_C(0xE6546B64);
}

/* A word is sent with its high byte first, but Murmur reads bytes as little-endian numbers. */
static uint32_t swapped(uint16_t word) { return (uint16_t)(word << 8 | word >> 8); }

uint32_t avalanche(uint32_t value) {
    value = (value ^ value >> 16) * UINT32_C(0x85EBCA6B);
    value = (value ^ value >> 13) * UINT32_C(0xC2B2AE35);
    return value ^ value >> 16;
}

uint32_t hash_epc(const uint16_t *epc, uint8_t word_count, uint32_t seed) {
    uint32_t state = seed;
    for (uint8_t left = word_count; left > 1; left -= 2, epc += 2)
        state = absorbed(state, swapped(epc[0]) | swapped(epc[1]) << 16);
    if (word_count & 1) state ^= scrambled(swapped(*epc));
    return avalanche(state ^ 2u * word_count);
}

uint32_t hash_number(uint32_t number, uint32_t seed) {
    return avalanche(absorbed(seed, number) ^ 4);
}
