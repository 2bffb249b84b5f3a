#include "sampling.h"

#include "hash.h"

/* The paper's four states. A tag that has heard no SurveyStart has no key, and is unselected. */
enum { UNSELECTED, UNACKNOWLEDGED, SELECTED, READY };

/* The twelve bits of a frame's code that follow SAMPLING_PREFIX. */
enum { SURVEY_START, COARSE, REFINE, FINISH, COLLECT, SEEDS, ROLL, RECALL };

#define MAX_SEED UINT32_C(0x3FFFF)
#define MAX_SIZE UINT32_C(0xFFFFFF)
#define MAX_SAMPLE_SIZE UINT32_C(0xFFFF)
#define MAX_ID UINT32_C(0xFFFF)
#define MAX_VECTOR_BITS UINT32_C(0x20000)
#define MAX_REPORT_WORDS 64u

/* A frame acts on a copy of the tag as it arrives. The copy is kept if the frame proves valid. */
typedef struct {
    Sampling tag;
    const SamplingHost *host;
    Frame *frame;
    uint32_t step_number; /* within the OPT-S entry that is arriving */
    bool following;       /* that entry is the tag's own, and has not yet given it an order */
} Draft;

/* ---- The hash */

static void set_key(Sampling *tag, uint32_t key) {
    tag->key = key;
    /* Worked out now, while bits still arrive, so that a report need not wait for it. */
    tag->pad = (uint16_t)(hash_number(UINT32_C(0xFFFFFFFF), key) >> 16);
    tag->cnt = tag->next_seed = 0;
}

/* Returns H mod `slots`. */
static uint32_t slot_of(const Sampling *tag, uint32_t step, uint32_t seed, uint32_t slots) {
    return hash_number(step << 18 | seed, tag->key) % slots;
}

/* ---- Fields. Those of an invalid frame still keep to their limits, so none is a divisor of 0. */

/* Returns the value, and marks the frame as invalid unless it is from 1 to `most`. */
static uint32_t within(Frame *frame, uint32_t value, uint32_t most) {
    if (value < 1 || value > most) frame->invalid = true;
    return frame->invalid ? 1 : value;
}

/* Takes an Elias gamma code: a binary number, after one zero for each digit past its first. */
static uint32_t take_gamma(Frame *frame, uint32_t most) {
    uint8_t zeros = 0;
    while (zeros < 25 && !take_bit(frame)) zeros++;
    return within(frame, UINT32_C(1) << zeros | take_long(frame, zeros), most);
}

static uint32_t take_gamma_seed(Frame *frame) { return take_gamma(frame, MAX_SEED + 1) - 1; }

/* Takes a Rice code: as many ones as seed >> k, a zero, and then the seed's low k bits. */
static uint32_t take_rice_seed(Frame *frame, uint8_t k) {
    uint32_t ones = 0, most_ones = MAX_SEED >> k;
    while (ones <= most_ones && take_bit(frame)) ones++;
    return within(frame, (ones << k | take(frame, k)) + 1, MAX_SEED + 1) - 1;
}

static uint32_t take_id(Frame *frame) { return within(frame, take_ebv(frame), MAX_ID); }

static bool is_own_category(const Draft *draft, uint32_t id) {
    return draft->host->user_words && draft->host->user[0] == id;
}

/* ---- OPT-C */

static bool awaits_coarse(const Draft *draft) {
    return draft->tag.state == UNACKNOWLEDGED && draft->host->sl;
}

/* Leaves the draw, on a Finish or on a frame which shows that the tag has missed another. */
static void drop_out(Draft *draft) {
    if (draft->tag.state == SELECTED || awaits_coarse(draft)) draft->tag.state = UNSELECTED;
}

/* OPT-C1: about c + 3 sqrt(c) of the category's n tags select themselves. */
static void on_coarse(Draft *draft) {
    uint32_t seed = take_gamma_seed(draft->frame);
    uint32_t n = take_gamma(draft->frame, MAX_SIZE);
    uint32_t c = take_gamma(draft->frame, n < MAX_SAMPLE_SIZE ? n : MAX_SAMPLE_SIZE);
    if (!awaits_coarse(draft)) {
        drop_out(draft);
        return;
    }
    /* This is h <= c + 3 sqrt(c), squared. 3 sqrt(c) is below 768, so nothing overflows. */
    uint32_t h = slot_of(&draft->tag, 0, seed, n), over = h > c ? h - c : 0;
    draft->tag.state = over < 768 && over * over <= 9 * c ? SELECTED : UNSELECTED;
}

/* OPT-C2: a selected tag counts the ones of the vector F, until it meets one in its own slot. */
static void on_refine(Draft *draft) {
    Sampling *tag = &draft->tag;
    uint32_t seed = take_gamma_seed(draft->frame);
    uint32_t length = take_gamma(draft->frame, MAX_VECTOR_BITS);
    uint32_t slot = slot_of(tag, 1, seed, length);
    if (tag->state == SELECTED && seed == tag->next_seed) tag->next_seed++;
    else drop_out(draft);
    for (uint32_t at = 0; at < length && !draft->frame->invalid; at++) {
        if (!take_bit(draft->frame) || tag->state != SELECTED) continue;
        tag->cnt++;
        if (at == slot) tag->state = READY;
    }
}

static void on_collect(Draft *draft) {
    Sampling *tag = &draft->tag;
    bool is_asked = is_own_category(draft, take_id(draft->frame)) && !draft->host->in_round;
    if (tag->state == SELECTED) tag->state = UNSELECTED;
    if (tag->state == READY && is_asked) tag->countdown = tag->cnt;
}

/* ---- OPT-S */

/* Returns how many low bits of a step's seed are sent in binary. */
static uint8_t rice_parameter(uint32_t m, uint32_t b, bool orders) {
    static const uint8_t last_block[11] = {0, 0, 0, 1, 3, 4, 5, 7, 8, 10, 11};
    if (orders) return m <= 10 ? last_block[m] : m <= 16 ? 10 : 11;
    /* The largest k with 4^k <= 6 b (m - b) / m. That product has up to 43 bits. */
    uint64_t limit = (uint64_t)(6 * b) * (m - b);
    uint8_t k = 0;
    for (uint64_t power = 4 * m; power <= limit; power <<= 2) k++;
    return k;
}

/* Takes one step. Its seed picks b of the m tags whose counter is `cnt`. If the step `orders`,
 * each of those takes a reporting order. The tags that it does not pick add b to their counters. */
static void take_step(Draft *draft, uint32_t cnt, uint32_t m, uint32_t b, bool orders) {
    Sampling *tag = &draft->tag;
    uint32_t seed = m > 1 ? take_rice_seed(draft->frame, rice_parameter(m, b, orders)) : 0;
    uint32_t number = draft->step_number++;
    if (!draft->following || tag->cnt != cnt) return;
    uint32_t slot = slot_of(tag, number, seed, m);
    if (slot >= b) {
        tag->cnt += b;
    } else if (orders) {
        tag->cnt += slot + 1;
        tag->state = READY;
        draft->following = false;
    }
}

/* Takes the steps that put m tags in order: halves down to 64 tags, and then blocks of 8.
 * It calls itself at most 10 deep. */
static void take_ordering(Draft *draft, uint16_t cnt, uint16_t m) {
    for (; m > 64 && !draft->frame->invalid; cnt += m / 2, m -= m / 2) {
        take_step(draft, cnt, m, m / 2, false);
        take_ordering(draft, cnt, m / 2);
    }
    if (draft->frame->invalid) return;
    for (; m > 10; cnt += 8, m -= 8) take_step(draft, cnt, m, 8, true);
    take_step(draft, cnt, m, m, true);
}

/* What comes between two entries: as many ones as this, and then a zero unless it is the end. */
enum { NEXT_ID, NEXT_ID_AND_NEW_SIZE, ALL_NEW, END_OF_ENTRIES };

static uint8_t take_marker(Frame *frame) {
    uint8_t ones = 0;
    while (ones < END_OF_ENTRIES && take_bit(frame)) ones++;
    return ones;
}

/* Takes the entries of a Seeds, or those of a Roll, which brings a new key. */
static void take_entries(Draft *draft, bool is_roll, uint32_t new_key) {
    Sampling *tag = &draft->tag;
    Frame *frame = draft->frame;
    uint32_t id = 0, n = 1, c = 1, drawn_before = 0;
    bool seeks_entry = is_roll || tag->state == UNACKNOWLEDGED;
    for (uint8_t marker = ALL_NEW; marker != END_OF_ENTRIES && !frame->invalid;) {
        id = marker == ALL_NEW ? take_id(frame) : within(frame, id + 1, MAX_ID);
        if (marker != NEXT_ID) n = take_gamma(frame, MAX_SIZE);
        if (marker == ALL_NEW) c = take_gamma(frame, MAX_SAMPLE_SIZE);
        uint16_t drawn = (uint16_t)(c < n ? c : n);

        bool is_own = seeks_entry && is_own_category(draft, id);
        if (is_own) {
            seeks_entry = false; /* only a category's first entry counts */
            if (is_roll) set_key(tag, new_key);
            tag->state = UNSELECTED;
        }
        draft->following = is_own;
        draft->step_number = 0;
        if (drawn < n) take_step(draft, 0, n, drawn, false);
        take_ordering(draft, 0, drawn);

        if (is_own && is_roll && tag->state == READY) tag->countdown = drawn_before + tag->cnt;
        drawn_before += drawn;
        marker = take_marker(frame);
    }
}

/* Takes the calls of a Recall. Each names a category, and the top bits of a wanted tag's key. */
static void take_calls(Draft *draft, uint32_t key) {
    Sampling *tag = &draft->tag;
    Frame *frame = draft->frame;
    uint16_t call_count = (uint16_t)take_gamma(frame, 255);
    uint8_t width = (uint8_t)take_gamma(frame, 32);
    uint32_t id = 0;
    bool has_key = false;
    for (uint16_t place = 1; place <= call_count && !frame->invalid; place++) {
        /* The codes 1, 2, 3, 4, 5 move the ID by 0, +1, -1, +2, -2. */
        uint32_t move = take_gamma(frame, 2 * MAX_ID + 1);
        id = within(frame, move & 1 ? id - move / 2 : id + move / 2, MAX_ID);
        uint32_t prefix = take_long(frame, width);
        if (!is_own_category(draft, id)) continue;
        if (!has_key) set_key(tag, key);
        has_key = true;
        tag->state = UNSELECTED;
        if (!tag->countdown && prefix == key >> (32 - width)) tag->countdown = place;
    }
}

/* ---- Reports */

/* Lets one slot pass. In its own slot the tag sends its User memory, less the category ID. */
static void count_down(Sampling *tag, const SamplingHost *host, Reply *reply) {
    if (!tag->countdown || --tag->countdown) return;
    for (uint16_t word = 1; word < host->user_words && word <= MAX_REPORT_WORDS; word++)
        put(reply, host->user[word], 16);
    put_crc(reply, tag->pad);
}

bool sampling_query_rep(Sampling *tag, const SamplingHost *host, uint8_t session, Reply *reply) {
    bool is_counting = tag->countdown != 0;
    if (session == 0) count_down(tag, host, reply);
    return is_counting;
}

void sampling_end_countdown(Sampling *tag) { tag->countdown = 0; }

bool sampling_receive(Sampling *tag, const SamplingHost *host, Frame *frame, Reply *reply) {
    Draft draft = {.tag = *tag, .host = host, .frame = frame};
    draft.tag.countdown = 0;
    uint16_t code = take(frame, 12);
    bool has_nonce = code == SURVEY_START || code == ROLL || code == RECALL;
    uint32_t key = has_nonce ? hash_epc(host->epc, host->epc_words, take_long(frame, 32)) : 0;
    switch (code) {
    case SURVEY_START:
        set_key(&draft.tag, key);
        draft.tag.state = UNACKNOWLEDGED;
        break;
    case COARSE: on_coarse(&draft); break;
    case REFINE: on_refine(&draft); break;
    case FINISH: drop_out(&draft); break;
    case COLLECT: on_collect(&draft); break;
    case SEEDS: take_entries(&draft, false, 0); break;
    case ROLL: take_entries(&draft, true, key); break;
    case RECALL: take_calls(&draft, key); break;
    default: return false;
    }
    if (!take_crc_and_end(frame)) return false;
    *tag = draft.tag;
    count_down(tag, host, reply);
    return has_nonce;
}
