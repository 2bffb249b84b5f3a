/* The tag as a program on a PC, for `optc --link exec:./tag`.
 *
 *     ./tag [EPC [USER]]
 *
 * The two arguments are whole words in hex. They replace the EPC and the User bank of tag_memory.h.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lines.h"
#include "tag_memory.h"

#define MAX_EPC_WORDS 31
#define MAX_USER_WORDS 512
#define PC_UMI 0x0400u /* the tag has User memory */

int port_get_byte(void) { return getchar(); }

void port_put_byte(uint8_t byte) {
    putchar(byte);
    if (byte == '\n' || byte == '+') fflush(stdout); /* optc waits only for these */
}

/* Reads hex into words and returns their count, or ends the program if the text will not do. */
static uint16_t read_words(const char *name, const char *hex, uint16_t *words, unsigned most) {
    size_t digits = strlen(hex);
    if (digits % 4 || digits / 4 > most || strspn(hex, "0123456789abcdefABCDEF") != digits) {
        fprintf(stderr, "%s must be up to %u words of four hex digits\n", name, most);
        exit(2);
    }
    for (unsigned word; sscanf(hex, "%4x", &word) == 1; hex += 4) *words++ = (uint16_t)word;
    return (uint16_t)(digits / 4);
}

int main(int argc, char **argv) {
    static uint16_t given_epc[FIRST_EPC_WORD + MAX_EPC_WORDS], given_user[MAX_USER_WORDS];
    Bank banks[4];
    memcpy(banks, TAG_BANKS, sizeof banks);
    if (argc > 2) {
        uint16_t count = read_words("USER", argv[2], given_user, MAX_USER_WORDS);
        banks[BANK_USER] = (Bank){given_user, count};
    }
    if (argc > 1) {
        uint16_t count = read_words("EPC", argv[1], given_epc + FIRST_EPC_WORD, MAX_EPC_WORDS);
        given_epc[PC_WORD] = (uint16_t)(count << 11 | (banks[BANK_USER].word_count ? PC_UMI : 0));
        /* Like an emulated tag, it has room for 96 bits at least. */
        banks[BANK_EPC] = (Bank){given_epc, FIRST_EPC_WORD + (count < 6 ? 6 : count)};
    }

    Tag tag;
    tag_init(&tag, banks);
    const char *text = getenv("OPTC_SEED");
    unsigned long long seed = text ? strtoull(text, NULL, 10) : 0;
    gen2_seed(&tag.gen2, (uint32_t)(seed ^ seed >> 32)); /* as optc folds --seed for its own tags */
    while (lines_serve(&tag)) {
    }
    return 0;
}
