/* Gives frames to the C tag on a bare ATmega328P, and times it with Timer 1.
 *
 * From the UART it takes T, a count of words, an EPC and a category ID, which make a new tag; or F
 * and a frame's digits up to a newline. For a frame it prints the cycles spent before each bit was
 * asked for, then the cycles until the reply's first bit or the tag's return, and R if it replied.
 */
#include <avr/io.h>
#include <stddef.h>

#include "tag.h"

static bool has_replied;

static uint8_t get(void) {
    loop_until_bit_is_set(UCSR0A, RXC0);
    return UDR0;
}

static uint16_t get_word(void) {
    uint16_t high = get();
    return high << 8 | get();
}

static void print(char character) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = character;
}

static void print_cycles(uint16_t cycles) {
    for (int8_t shift = 12; shift >= 0; shift -= 4) print("0123456789ABCDEF"[cycles >> shift & 15]);
    print(' ');
}

/* The time that this takes is left out, as a demodulator's would be. */
static int next_bit(void) {
    print_cycles(TCNT1);
    uint8_t digit = get();
    TCNT1 = 0;
    return digit == '\n' ? FRAME_ENDED : digit - '0';
}

static void put_bit(bool bit) {
    (void)bit;
    if (!has_replied) print_cycles(TCNT1);
    has_replied = true;
}

int main(void) {
    static uint16_t reserved[4], epc[33], user[3];
    static Tag tag;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0);
    UBRR0 = 0;
    TCCR1B = _BV(CS10);
    for (;;) {
        if (get() == 'T') {
            uint8_t count = get();
            epc[PC_WORD] = (uint16_t)count << 11;
            for (uint8_t word = 0; word < count; word++) epc[FIRST_EPC_WORD + word] = get_word();
            user[0] = get_word();
            tag_init(&tag, (Bank[]){{reserved, 4}, {epc, 33}, {NULL, 0}, {user, 3}});
            continue;
        }
        has_replied = false;
        TCNT1 = 0;
        tag_receive(&tag, next_bit, put_bit);
        if (has_replied) print('R');
        else print_cycles(TCNT1);
        print('\n');
    }
}
