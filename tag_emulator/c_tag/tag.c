#include "tag.h"

void tag_init(Tag *tag, const Bank banks[4]) {
    *tag = (Tag){.powered = true};
    gen2_init(&tag->gen2, banks);
}

void tag_carrier(Tag *tag, bool on) {
    if (on && !tag->powered) {
        gen2_power_up(&tag->gen2, tag->unpowered_ms);
        tag->sampling = (Sampling){0};
        tag->unpowered_ms = 0;
    }
    tag->powered = on;
}

void tag_wait(Tag *tag, uint32_t milliseconds) {
    /* Counting stops once every flag has expired, so the count cannot wrap round. */
    uint16_t left_ms = UNPOWERED_PERSISTENCE_MS - tag->unpowered_ms;
    if (!tag->powered)
        tag->unpowered_ms += milliseconds < left_ms ? (uint16_t)milliseconds : left_ms;
    gen2_wait(&tag->gen2, milliseconds);
}

/* Takes a code of 2, 4 or 8 bits (Table 6.28). Of a longer code it takes the first 4. */
static uint8_t take_code(Frame *frame) {
    uint16_t code = take(frame, 2);
    if (code >= 0x2) code = code << 2 | take(frame, 2);
    if (code == 0xC) code = code << 4 | take(frame, 4);
    return (uint8_t)code;
}

void tag_receive(Tag *tag, BitSource next_bit, BitSink put_bit) {
    Gen2 *gen2 = &tag->gen2;
    if (!tag->powered || gen2->state == GEN2_KILLED) return;
    SamplingHost host = {
        .epc = gen2->banks[BANK_EPC].words + FIRST_EPC_WORD,
        .user = gen2->banks[BANK_USER].words,
        .epc_words = gen2_epc_words(gen2),
        .user_words = gen2->banks[BANK_USER].word_count,
        .sl = gen2->flags & FLAG_SL,
        .in_round = gen2->state != GEN2_READY,
    };
    Frame frame = {.next_bit = next_bit, .crc = CRC16_PRESET, .invalid = false};
    Reply reply = {.put_bit = put_bit, .crc = CRC16_PRESET};
    Command command = {0};

    command.code = take_code(&frame);
    if (command.code == SAMPLING_PREFIX) {
        if (sampling_receive(&tag->sampling, &host, &frame, &reply)) gen2_leave_round(gen2);
        return;
    }
    if (!gen2_take_command(gen2, &frame, &command)) return;
    if (command.code != OP_QUERY_REP) sampling_end_countdown(&tag->sampling);
    else if (sampling_query_rep(&tag->sampling, &host, command.session, &reply)) return;
    gen2_execute(gen2, &command, &reply);
}
