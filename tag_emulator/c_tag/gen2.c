/* Gen2's commands: first how each is read, then Select, inventory and access, and last the state
 * machine that chooses among them. Numbers such as 6.3.2.2 are clauses of the standard.
 */
#include "gen2.h"

#include "hash.h"

#define EPC_START_BITS (16 * FIRST_EPC_WORD)
#define FLAG_S1 0x02u
#define TARGET_SL 4
#define S1_PERSISTENCE_MS 2000u /* the standard allows 500 to 5000, powered or not */
#define PC_UMI_AND_XI 0x0600u
#define TID_PERMALOCKED 0x00Cu
#define USER_LOCK_BITS 0x003u
#define PERMALOCK_BITS 0x155u

enum { Q_KEEP = 0, Q_DOWN = 3, Q_UP = 6 };

/* The error codes of Annex I. */
enum { OTHER_ERROR = 0, NOT_SUPPORTED = 1, MEMORY_OVERRUN = 3, MEMORY_LOCKED = 4 };

/* ---- Memory */

uint8_t gen2_epc_words(const Gen2 *tag) {
    return (uint8_t)(tag->banks[BANK_EPC].words[PC_WORD] >> 11);
}

static uint16_t epc_end_word(const Gen2 *tag) { return FIRST_EPC_WORD + gen2_epc_words(tag); }

static bool memory_bit(const Bank *bank, uint16_t address) {
    return bank->words[address / 16] & 0x8000u >> address % 16;
}

static void refresh_stored_crc(Gen2 *tag) {
    uint16_t *words = tag->banks[BANK_EPC].words;
    words[STORED_CRC_WORD] = crc16_of_words(words + PC_WORD, 1 + gen2_epc_words(tag));
}

/* Returns whether a word is closed to writing. A password is then closed to reading too. */
static bool is_locked(const Gen2 *tag, uint8_t bank, uint16_t word) {
    /* Each area has two lock bits: the two passwords first, then the EPC, TID and User banks. */
    unsigned area = bank == BANK_RESERVED ? word / 2u : bank + 1u;
    unsigned pair = tag->locks >> (8 - 2 * area) & 3;
    return pair == 3 || (pair == 2 && tag->state != GEN2_SECURED);
}

/* ---- Power, time and random numbers */

void gen2_init(Gen2 *tag, const Bank banks[4]) {
    *tag = (Gen2){.locks = TID_PERMALOCKED};
    for (uint8_t bank = 0; bank < 4; bank++) tag->banks[bank] = banks[bank];
    refresh_stored_crc(tag);
    gen2_seed(tag, 0);
}

/* These are the numbers of optc's emulated tags, so that one seed gives one trace on any link.
 * They can be predicted. A tag that guards a password needs a source of real noise instead. */
#define RANDOM_MASK UINT32_C(0x1FFFFFFF)

/* Works out the next numbers while the tag is idle. On an 8-bit chip, doing so between a Query and
 * its reply would take longer than T1 allows. */
static void draw_ahead(Gen2 *tag) {
    while (tag->drawn_count < MOST_DRAWS_A_COMMAND) {
        tag->random = (tag->random + tag->random_step) & RANDOM_MASK;
        tag->drawn[tag->drawn_count++] = (uint16_t)(avalanche(tag->random) >> 16);
    }
}

void gen2_seed(Gen2 *tag, uint32_t seed) {
    const uint16_t *epc = tag->banks[BANK_EPC].words + FIRST_EPC_WORD;
    tag->random = hash_epc(epc, gen2_epc_words(tag), seed);
    /* A step of its own keeps two tags from drawing the same slots for good. */
    tag->random_step = hash_epc(epc, gen2_epc_words(tag), seed ^ UINT32_C(0x5BD1E995)) | 1;
    tag->drawn_count = 0;
    draw_ahead(tag);
}

static uint16_t next_random(Gen2 *tag) {
    uint16_t number = tag->drawn[0];
    tag->drawn[0] = tag->drawn[1];
    tag->drawn_count--;
    return number;
}

void gen2_leave_round(Gen2 *tag) {
    if (tag->state != GEN2_KILLED) tag->state = GEN2_READY;
}

void gen2_power_up(Gen2 *tag, uint16_t unpowered_ms) {
    /* S0 never outlasts the power, and S1 runs on a timer of its own (6.3.2.2). */
    tag->flags &= unpowered_ms >= UNPOWERED_PERSISTENCE_MS ? FLAG_S1 : 0x1Eu;
    tag->truncate_at = 0;
    gen2_leave_round(tag);
}

void gen2_wait(Gen2 *tag, uint32_t milliseconds) {
    uint16_t left_ms = S1_PERSISTENCE_MS - tag->s1_age_ms;
    tag->s1_age_ms += milliseconds < left_ms ? (uint16_t)milliseconds : left_ms;
    /* T2 is at most half a millisecond, so any wait outlasts it. */
    if (milliseconds && (tag->state == GEN2_REPLY || tag->state == GEN2_ACKNOWLEDGED))
        tag->state = GEN2_ARBITRATE;
}

static void toggle(Gen2 *tag, uint8_t flag) {
    tag->flags ^= flag;
    if (flag == FLAG_S1) tag->s1_age_ms = 0;
}

/* S1 does not decay inside a round, so only a Select or a Query calls this. */
static void expire_s1(Gen2 *tag) {
    if (tag->s1_age_ms >= S1_PERSISTENCE_MS) tag->flags &= (uint8_t)~FLAG_S1;
}

/* ---- Reading commands (6.3.2.12) */

static uint8_t take_small(Frame *frame, uint8_t width) { return (uint8_t)take(frame, width); }

/* The mask is compared as it arrives, so it needs no buffer. */
static bool take_select(const Gen2 *tag, Frame *frame, Command *select) {
    select->target = take_small(frame, 3);
    select->action = take_small(frame, 3);
    select->bank = take_small(frame, 2);
    select->pointer = take_ebv(frame);
    select->length = take_small(frame, 8);

    /* An empty mask still needs the bit at its pointer to exist. */
    uint32_t last = select->pointer + (select->length ? select->length - 1u : 0);
    const Bank *bank = &tag->banks[select->bank];
    /* MemBank 00 asks for a file type, and this tag has no files. */
    bool matches = select->bank != BANK_RESERVED && last < 16u * bank->word_count;
    for (uint8_t offset = 0; offset < select->length; offset++) {
        bool wanted = take_bit(frame);
        matches = matches && wanted == memory_bit(bank, (uint16_t)(select->pointer + offset));
    }

    select->truncate = take_bit(frame);
    bool ends_in_epc = last >= EPC_START_BITS && last < 16u * epc_end_word(tag);
    select->mask_matches = matches && (ends_in_epc || !select->truncate);
    return take_crc_and_end(frame);
}

static uint8_t crc5_step(uint8_t crc, bool bit) {
    return (uint8_t)((crc << 1 ^ ((crc >> 4) != bit ? 0x09 : 0)) & 0x1F);
}

/* Takes a field of a Query, which alone has a CRC-5. */
static uint8_t take_for_crc5(Frame *frame, uint8_t width, uint8_t *crc) {
    uint8_t value = 0;
    while (width--) {
        bool bit = take_bit(frame);
        *crc = crc5_step(*crc, bit);
        value = (uint8_t)(value << 1 | bit);
    }
    return value;
}

static bool take_query(Frame *frame, Command *query) {
    uint8_t crc = 0x09;
    for (uint8_t bit = 8; bit; bit >>= 1) crc = crc5_step(crc, OP_QUERY & bit);
    take_for_crc5(frame, 4, &crc); /* DR, M and TRext concern only the modulator */
    query->sel = take_for_crc5(frame, 2, &crc);
    query->session = take_for_crc5(frame, 2, &crc);
    query->target = take_for_crc5(frame, 1, &crc);
    query->q = take_for_crc5(frame, 4, &crc);
    return take(frame, 5) == crc && take_end(frame);
}

bool gen2_take_command(const Gen2 *tag, Frame *frame, Command *command) {
    switch (command->code) {
    case OP_SELECT:
        return take_select(tag, frame, command);
    case OP_QUERY:
        return take_query(frame, command);
    case OP_QUERY_REP:
        command->session = take_small(frame, 2);
        return take_end(frame);
    case OP_QUERY_ADJUST:
        command->session = take_small(frame, 2);
        command->up_dn = take_small(frame, 3);
        if (command->up_dn != Q_KEEP && command->up_dn != Q_DOWN && command->up_dn != Q_UP)
            return false;
        return take_end(frame);
    case OP_ACK:
        command->rn16 = take(frame, 16);
        return take_end(frame);
    case OP_NAK:
        return take_end(frame);

    /* All the others end with an RN16 or a handle, and a CRC-16. */
    case OP_REQ_RN:
        break;
    case OP_READ:
    case OP_WRITE:
        command->bank = take_small(frame, 2);
        command->pointer = take_ebv(frame);
        if (command->code == OP_READ) command->length = take_small(frame, 8);
        else command->data = take(frame, 16);
        break;
    case OP_KILL:
    case OP_ACCESS:
        command->data = take(frame, 16);
        if (command->code == OP_KILL) take(frame, 3); /* reserved for future use */
        break;
    case OP_LOCK:
        command->lock_mask = take(frame, 10);
        command->data = take(frame, 10);
        break;
    default:
        return false;
    }
    command->rn16 = take(frame, 16);
    return take_crc_and_end(frame);
}

/* ---- Select (6.3.2.12.1.1) */

static bool is_ignored_select(const Command *select) {
    if (select->target > TARGET_SL) return true;
    if (select->truncate && (select->target != TARGET_SL || select->bank != BANK_EPC)) return true;
    return select->bank == BANK_RESERVED && (select->pointer != 0 || select->length != 8);
}

static void on_select(Gen2 *tag, const Command *select) {
    /* Table 6.30: what each Action does to the flag of a matching tag, and to that of another.
     * ASSERT also means "set to A", and DEASSERT means "set to B". */
    enum { KEEP, ASSERT, DEASSERT, TOGGLE };
    static const uint8_t effects[8][2] = {
        {ASSERT, DEASSERT}, {ASSERT, KEEP},   {KEEP, DEASSERT}, {TOGGLE, KEEP},
        {DEASSERT, ASSERT}, {DEASSERT, KEEP}, {KEEP, ASSERT},   {KEEP, TOGGLE},
    };
    uint8_t effect = effects[select->action][!select->mask_matches];
    uint8_t flag = (uint8_t)(1u << select->target);
    expire_s1(tag);
    if (effect == TOGGLE) {
        toggle(tag, flag);
    } else if (effect != KEEP) {
        tag->flags &= (uint8_t)~flag;
        /* A set bit is "asserted" for SL, but B for a session. */
        if ((effect == ASSERT) == (flag == FLAG_SL)) toggle(tag, flag);
    }
    bool truncates = select->truncate && select->mask_matches;
    tag->truncate_at = truncates ? (uint16_t)(select->pointer + select->length) : 0;
    tag->state = GEN2_READY;
}

/* ---- Inventory (6.3.2.12.2) */

static void answer_if_slot_is_zero(Gen2 *tag, Reply *reply) {
    tag->state = tag->slot ? GEN2_ARBITRATE : GEN2_REPLY;
    if (tag->slot) return;
    tag->rn16 = next_random(tag);
    put(reply, tag->rn16, 16);
}

static void draw_slot(Gen2 *tag, Reply *reply) {
    tag->slot = next_random(tag) & (uint16_t)((1u << tag->q) - 1);
    answer_if_slot_is_zero(tag, reply);
}

static void on_query(Gen2 *tag, const Command *query, Reply *reply) {
    uint8_t flag = (uint8_t)(1u << query->session);
    if (tag->state >= GEN2_ACKNOWLEDGED && query->session == tag->session) toggle(tag, flag);
    expire_s1(tag);
    tag->state = GEN2_READY;

    bool asks_about_sl = query->sel >= 2, wants_sl = query->sel & 1;
    bool is_at_b = tag->flags & flag, has_sl = tag->flags & FLAG_SL;
    if (is_at_b != query->target || (asks_about_sl && has_sl != wants_sl)) return;
    tag->session = query->session;
    tag->q = query->q;
    tag->asked_about_sl = asks_about_sl;
    draw_slot(tag, reply);
}

/* Obeys a QueryRep or a QueryAdjust of the round's session. */
static void on_next_slot(Gen2 *tag, const Command *command, Reply *reply) {
    if (tag->state >= GEN2_ACKNOWLEDGED) {
        toggle(tag, (uint8_t)(1u << tag->session));
        tag->state = GEN2_READY;
    } else if (command->code == OP_QUERY_ADJUST) {
        if (command->up_dn == Q_UP && tag->q < 15) tag->q++;
        if (command->up_dn == Q_DOWN && tag->q > 0) tag->q--;
        draw_slot(tag, reply);
    } else if (tag->state == GEN2_REPLY) {
        tag->state = GEN2_ARBITRATE;
    } else {
        tag->slot = (tag->slot - 1u) & 0x7FFFu;
        answer_if_slot_is_zero(tag, reply);
    }
}

static void put_words(Reply *reply, const Bank *bank, uint16_t first, uint16_t end) {
    while (first < end) put(reply, bank->words[first++], 16);
}

static void put_epc(const Gen2 *tag, Reply *reply) {
    const Bank *bank = &tag->banks[BANK_EPC];
    if (tag->truncate_at && tag->asked_about_sl) {
        put(reply, 0, 5); /* in the place of the PC */
        for (uint16_t at = tag->truncate_at; at < 16u * epc_end_word(tag); at++)
            put(reply, memory_bit(bank, at), 1);
    } else {
        put_words(reply, bank, PC_WORD, epc_end_word(tag));
    }
    put_crc(reply, 0);
}

static void put_new_cover(Gen2 *tag, Reply *reply) {
    tag->cover = next_random(tag);
    tag->has_cover = true;
    put(reply, tag->cover, 16);
    put_crc(reply, 0);
}

/* Obeys an ACK or an access command, in the reply or the acknowledged state. */
static void on_singulation(Gen2 *tag, const Command *command, Reply *reply) {
    bool is_for_this_tag = command->rn16 == tag->rn16;
    if (command->code == OP_ACK && is_for_this_tag) {
        tag->state = GEN2_ACKNOWLEDGED;
        put_epc(tag, reply);
    } else if (command->code != OP_REQ_RN || tag->state == GEN2_REPLY) {
        tag->state = GEN2_ARBITRATE;
    } else if (is_for_this_tag) {
        const uint16_t *access_password = tag->banks[BANK_RESERVED].words + 2;
        tag->state = access_password[0] || access_password[1] ? GEN2_OPEN : GEN2_SECURED;
        tag->password_command = 0;
        put_new_cover(tag, reply);
        tag->rn16 = tag->cover; /* this first number is the handle */
    }
}

/* ---- Access (6.3.2.12.3) */

static void put_handle(const Gen2 *tag, Reply *reply) {
    put(reply, tag->rn16, 16);
    put_crc(reply, 0);
}

static void put_success(const Gen2 *tag, Reply *reply) {
    put(reply, 0, 1);
    put_handle(tag, reply);
}

static void put_error(const Gen2 *tag, uint8_t code, Reply *reply) {
    put(reply, 0x100u | code, 9);
    put_handle(tag, reply);
}

static void on_read(const Gen2 *tag, const Command *read, Reply *reply) {
    const Bank *bank = &tag->banks[read->bank];
    if (read->pointer >= bank->word_count || read->pointer + read->length > bank->word_count) {
        put_error(tag, MEMORY_OVERRUN, reply);
        return;
    }
    uint16_t first = (uint16_t)read->pointer, end = first + read->length;
    if (!read->length) {
        /* A count of 0 reads to the end of the bank, or from inside the EPC to the EPC's end. */
        bool is_in_epc = read->bank == BANK_EPC && first < epc_end_word(tag);
        end = is_in_epc ? epc_end_word(tag) : bank->word_count;
    }
    if (read->bank == BANK_RESERVED &&
        (is_locked(tag, BANK_RESERVED, first) || is_locked(tag, BANK_RESERVED, end - 1u))) {
        put_error(tag, MEMORY_LOCKED, reply);
        return;
    }
    put(reply, 0, 1);
    put_words(reply, bank, first, end);
    put_handle(tag, reply);
}

static void on_write(Gen2 *tag, const Command *write, Reply *reply) {
    const Bank *bank = &tag->banks[write->bank];
    uint16_t word = (uint16_t)write->pointer, value = write->data ^ tag->cover;
    bool is_pc = write->bank == BANK_EPC && word == PC_WORD;
    if (write->pointer >= bank->word_count) {
        put_error(tag, MEMORY_OVERRUN, reply);
    } else if (is_locked(tag, write->bank, word)) {
        put_error(tag, MEMORY_LOCKED, reply);
    } else if (write->bank == BANK_EPC && word == STORED_CRC_WORD) {
        put_error(tag, NOT_SUPPORTED, reply);
    } else if (is_pc && FIRST_EPC_WORD + (unsigned)(value >> 11) > bank->word_count) {
        put_error(tag, MEMORY_OVERRUN, reply); /* the bank has no room for so long an EPC */
    } else {
        if (is_pc) value = (value & ~PC_UMI_AND_XI) | (bank->words[word] & PC_UMI_AND_XI);
        bank->words[word] = value;
        if (write->bank == BANK_EPC) refresh_stored_crc(tag);
        put_success(tag, reply);
    }
}

static void on_lock(Gen2 *tag, const Command *lock, Reply *reply) {
    uint16_t locks = (tag->locks & ~lock->lock_mask) | (lock->data & lock->lock_mask);
    uint16_t permalocked = tag->locks & PERMALOCK_BITS;
    if (lock->lock_mask & USER_LOCK_BITS && !tag->banks[BANK_USER].word_count) {
        put_error(tag, MEMORY_OVERRUN, reply);
    } else if ((locks ^ tag->locks) & (permalocked | permalocked << 1)) {
        put_error(tag, MEMORY_LOCKED, reply);
    } else {
        tag->locks = locks;
        put_success(tag, reply);
    }
}

/* Obeys a Kill or an Access. The verdict waits for the second half (Figures 6.24 and 6.26). */
static void on_password_half(Gen2 *tag, const Command *command, Reply *reply) {
    uint16_t half = command->data ^ tag->cover;
    if (!tag->password_command) {
        tag->password_command = command->code;
        tag->first_half = half;
        put_handle(tag, reply);
        return;
    }
    tag->password_command = 0;
    bool kills = command->code == OP_KILL;
    const uint16_t *password = tag->banks[BANK_RESERVED].words + (kills ? 0 : 2);
    if (kills && !password[0] && !password[1]) {
        put_error(tag, OTHER_ERROR, reply); /* a tag with no kill password cannot be killed */
    } else if (tag->first_half != password[0] || half != password[1]) {
        tag->state = GEN2_ARBITRATE;
    } else if (kills) {
        tag->state = GEN2_KILLED;
        put_success(tag, reply);
    } else {
        tag->state = GEN2_SECURED;
        put_handle(tag, reply);
    }
}

/* Obeys an ACK or an access command, in the open or the secured state. */
static void on_access(Gen2 *tag, const Command *command, Reply *reply) {
    bool follows_req_rn = tag->has_cover;
    tag->has_cover = false;
    switch (command->code) {
    case OP_ACK:
        if (command->rn16 == tag->rn16) put_epc(tag, reply);
        else tag->state = GEN2_ARBITRATE;
        break;
    case OP_REQ_RN:
        put_new_cover(tag, reply);
        break;
    case OP_READ:
        on_read(tag, command, reply);
        break;
    case OP_WRITE:
        on_write(tag, command, reply);
        break;
    case OP_LOCK:
        if (tag->state == GEN2_SECURED) on_lock(tag, command, reply);
        break;
    default:
        if (follows_req_rn) on_password_half(tag, command, reply);
    }
}

/* ---- The state machine (Annex B) */

/* Returns whether a command leaves no trace, not even between the two halves of a password. */
static bool ignores(const Gen2 *tag, const Command *command) {
    uint8_t code = command->code;
    if (tag->state == GEN2_KILLED) return true;
    if (code == OP_QUERY) return false;
    if (code == OP_SELECT) return is_ignored_select(command);
    if (code == OP_QUERY_REP || code == OP_QUERY_ADJUST)
        return tag->state == GEN2_READY || command->session != tag->session;
    if (tag->state < GEN2_OPEN || code == OP_ACK || code == OP_NAK)
        return tag->state <= GEN2_ARBITRATE;
    /* Table C.30: a wrong handle, or a Write that does not follow a Req_RN. */
    return command->rn16 != tag->rn16 || (code == OP_WRITE && !tag->has_cover);
}

/* After one half of a password, only Req_RN, the other half or a Query may come (Figure 6.24). */
static bool is_improper(const Gen2 *tag, uint8_t code) {
    if (tag->state < GEN2_OPEN || !tag->password_command) return false;
    if (code == OP_REQ_RN || code == OP_QUERY) return false;
    return code != tag->password_command || !tag->has_cover;
}

void gen2_execute(Gen2 *tag, const Command *command, Reply *reply) {
    uint8_t code = command->code;
    if (ignores(tag, command)) return;
    if (code == OP_NAK || is_improper(tag, code)) tag->state = GEN2_ARBITRATE;
    else if (code == OP_SELECT) on_select(tag, command);
    else if (code == OP_QUERY) on_query(tag, command, reply);
    else if (code == OP_QUERY_REP || code == OP_QUERY_ADJUST) on_next_slot(tag, command, reply);
    else if (tag->state < GEN2_OPEN) on_singulation(tag, command, reply);
    else on_access(tag, command, reply);
    draw_ahead(tag);
}
