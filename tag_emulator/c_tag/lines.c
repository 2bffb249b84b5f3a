/* optc's docs/guides/your-own-tag.md describes these lines,
 * and docs/guides/boards.md their checks. */
#include "lines.h"

#include <string.h>

/* Two questions are spelt as 16 bits that are no valid frame. A tag that has never heard of them
 * therefore keeps silent, which means no. */
#define ASK_ABOUT_ROLL 0xE006u
#define ASK_FOR_CHECKS 0xE1FFu

#define BYTES_A_RECEIPT 16
#define LONGEST_COMMAND 16 /* "seed" or "wait", a space and ten digits, with one to spare */

/* A cable can lose or damage bytes, so over a serial port optc asks for two safeguards. Every
 * answer then ends with a CRC-32 of all the text so far, in both directions. And a receipt goes out
 * for every 16 bytes taken, so that optc never sends more than the receive buffer has room for. */
static bool is_checking;
static uint32_t crc32;
static uint8_t bytes_since_receipt;

static int current;          /* the byte of the line that was taken last */
static bool is_first_unread; /* `current` is a frame's first bit, which the tag has not yet taken */
static uint16_t last_bits;   /* of the frame, to recognise the two questions */
static uint8_t bit_count;    /* which stops at 255 */
static bool has_replied;

static void add_to_check(uint8_t byte) {
    crc32 ^= byte;
    for (uint8_t bit = 0; bit < 8; bit++)
        crc32 = crc32 & 1 ? crc32 >> 1 ^ UINT32_C(0xEDB88320) : crc32 >> 1;
}

/* ---- Taking lines */

static bool line_has_ended(void) { return current == '\n' || current < 0; }

static void take_byte(void) {
    do current = port_get_byte();
    while (current == '\r');
    if (!is_checking || current < 0) return;
    add_to_check((uint8_t)current);
    if (++bytes_since_receipt == BYTES_A_RECEIPT) {
        bytes_since_receipt = 0;
        port_put_byte('+');
    }
}

static int next_bit(void) {
    if (!is_first_unread) take_byte();
    is_first_unread = false;
    if (current != '0' && current != '1') return current == '\n' ? FRAME_ENDED : FRAME_BROKEN;
    last_bits = (uint16_t)(last_bits << 1 | (current == '1'));
    if (bit_count < UINT8_MAX) bit_count++;
    return current == '1';
}

/* ---- Answering */

static void put_char(char character) {
    if (is_checking) add_to_check((uint8_t)character);
    port_put_byte((uint8_t)character);
}

static void put_text(const char *text) {
    while (*text) put_char(*text++);
}

static void put_bit(bool bit) {
    has_replied = true;
    put_char(bit ? '1' : '0');
}

static void end_answer(void) {
    if (is_checking) {
        port_put_byte(' ');
        for (uint32_t check = ~crc32, digits = 8; digits--; check <<= 4)
            port_put_byte((uint8_t)"0123456789ABCDEF"[check >> 28]);
        bytes_since_receipt = 0; /* an answer shows that every byte has been taken */
    }
    port_put_byte('\n');
}

/* ---- The two kinds of line */

static void serve_frame(Tag *tag) {
    is_first_unread = true;
    has_replied = false;
    bit_count = 0;
    tag_receive(tag, next_bit, put_bit);
    while (!line_has_ended()) next_bit();

    if (bit_count == 16 && last_bits == ASK_ABOUT_ROLL) {
        put_text("known");
    } else if (bit_count == 16 && last_bits == ASK_FOR_CHECKS) {
        is_checking = true;
        crc32 = UINT32_MAX;
        put_text("checked");
    } else if (!has_replied) {
        put_char('-');
    }
    end_answer();
}

/* Returns the decimal number that the text starts with, or the largest there is if that is less. */
static uint32_t number_in(const char *text) {
    uint32_t number = 0;
    for (; *text >= '0' && *text <= '9'; text++) {
        uint8_t digit = (uint8_t)(*text - '0');
        number = number > (UINT32_MAX - digit) / 10 ? UINT32_MAX : 10 * number + digit;
    }
    return number;
}

static void serve_command(Tag *tag) {
    char text[LONGEST_COMMAND + 1] = "";
    for (uint8_t length = 0; !line_has_ended(); take_byte())
        if (length < LONGEST_COMMAND) text[length++] = (char)current;

    if (!strcmp(text, "carrier on")) tag_carrier(tag, true);
    else if (!strcmp(text, "carrier off")) tag_carrier(tag, false);
    else if (!strncmp(text, "wait ", 5)) tag_wait(tag, number_in(text + 5));
    else if (!strncmp(text, "seed ", 5)) gen2_seed(&tag->gen2, number_in(text + 5));
    else {
        put_char('-'); /* anything else may be a damaged frame, whose sender waits for an answer */
        end_answer();
    }
}

bool lines_serve(Tag *tag) {
    take_byte();
    if (current == '0' || current == '1') serve_frame(tag);
    else if (current >= 0) serve_command(tag);
    return current >= 0;
}
