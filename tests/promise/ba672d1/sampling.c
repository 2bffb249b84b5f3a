/* OPT-C and OPT-S for a tag's firmware: C99, with no heap, no floating point and no globals.
 *
 *     cc -DSAMPLING -o tag tag.c sampling.c && optc conformance --sampling --link exec:./tag
 */
#include "sampling.h"

enum { UNSELECTED, UNACKNOWLEDGED, SELECTED, READY };
enum { SURVEY_START, COARSE, REFINE, FINISH, COLLECT, SEEDS, ROLL, RECALL };

#define MAX_SEED 0x3FFFFul
#define MAX_SIZE 0xFFFFFFul
#define MAX_SAMPLE_SIZE 0xFFFFul
#define MAX_ID 0xFFFFul
#define MAX_VECTOR_BITS 0x20000ul

/* A frame acts on a copy of the tag as it arrives. The copy is kept if the frame proves whole. */
typedef struct {
    Sampling tag;
    const SamplingHost *host;
    uint32_t step; /* of the entry being read */
    uint16_t crc;
    bool damaged, following;
} Frame;

/* ---- The hash: MurmurHash3 x86_32 */

static uint32_t rotated(uint32_t value, unsigned by) { return value << by | value >> (32 - by); }
static uint32_t scrambled(uint32_t word) { return rotated(word * 0xCC9E2D51u, 15) * 0x1B873593u; }

static uint32_t absorbed(uint32_t state, uint32_t word) {
    return rotated(state ^ scrambled(word), 13) * 5 + 0xE6546B64u;
}

static uint32_t finished(uint32_t state, uint32_t byte_count) {
    state ^= byte_count;
    state = (state ^ state >> 16) * 0x85EBCA6Bu;
    state = (state ^ state >> 13) * 0xC2B2AE35u;
    return state ^ state >> 16;
}

/* The EPC's bytes go in as they are sent, and Murmur reads them as little-endian words. */
static uint32_t swapped(uint16_t word) { return (uint16_t)(word << 8 | word >> 8); }

static uint32_t key_of(const SamplingHost *host, uint32_t state) {
    const uint16_t *word = host->epc;
    for (unsigned left = host->epc_words; left > 1; left -= 2, word += 2)
        state = absorbed(state, swapped(word[0]) | swapped(word[1]) << 16);
    if (host->epc_words & 1) state ^= scrambled(swapped(*word));
    return finished(state, 2u * host->epc_words);
}

static uint32_t hash(uint32_t key, uint32_t word) { return finished(absorbed(key, word), 4); }

static uint32_t slot_of(const Frame *frame, uint32_t step, uint32_t seed, uint32_t slots) {
    return hash(frame->tag.key, step << 18 | seed) % slots;
}

/* ---- Fields. A damaged frame gives zeros, and numbers that are still within their limits. */

static uint32_t take(Frame *frame, unsigned width) {
    uint32_t value = 0;
    while (width-- && !frame->damaged) {
        int bit = frame->host->next_bit();
        frame->damaged = bit < 0;
        frame->crc = (uint16_t)(frame->crc << 1 ^ (frame->crc >> 15 != (bit > 0) ? 0x1021 : 0));
        value = value << 1 | (bit > 0);
    }
    return value;
}

static uint32_t within(Frame *frame, uint32_t value, uint32_t most) {
    frame->damaged |= value < 1 || value > most;
    return frame->damaged ? 1 : value;
}

static uint32_t take_gamma(Frame *frame, uint32_t most) {
    unsigned zeros = 0;
    while (zeros < 25 && !take(frame, 1)) zeros++;
    return within(frame, (uint32_t)1 << zeros | take(frame, zeros), most);
}

static uint32_t take_seed(Frame *frame) { return take_gamma(frame, MAX_SEED + 1) - 1; }

static uint32_t take_rice(Frame *frame, unsigned k) {
    uint32_t ones = 0;
    while (ones <= MAX_SEED >> k && take(frame, 1)) ones++;
    return within(frame, (ones << k | take(frame, k)) + 1, MAX_SEED + 1) - 1;
}

static uint32_t take_id(Frame *frame) {
    uint32_t id = 0, block = 0x80;
    for (unsigned blocks = 0; block & 0x80 && blocks < 10 && id <= MAX_ID; blocks++) {
        block = take(frame, 8);
        id = id << 7 | (block & 0x7F);
    }
    return within(frame, block & 0x80 ? 0 : id, MAX_ID);
}

static bool is_own(const Frame *frame, uint32_t id) {
    return frame->host->user_words && frame->host->user[0] == id;
}

/* ---- OPT-C */

static bool awaits_coarse(const Frame *frame) {
    return frame->tag.state == UNACKNOWLEDGED && frame->host->sl;
}

/* On a Finish, or on a frame which shows that the tag has missed one. */
static void drop_out(Frame *frame) {
    if (frame->tag.state == SELECTED || awaits_coarse(frame)) frame->tag.state = UNSELECTED;
}

static void coarse(Frame *frame) {
    Sampling *tag = &frame->tag;
    uint32_t seed = take_seed(frame), n = take_gamma(frame, MAX_SIZE);
    uint32_t c = take_gamma(frame, n < MAX_SAMPLE_SIZE ? n : MAX_SAMPLE_SIZE);
    if (!awaits_coarse(frame)) {
        drop_out(frame);
        return;
    }
    /* h <= c + 3 sqrt(c), squared. 3 sqrt(c) is below 768, so the square cannot overflow. */
    uint32_t h = slot_of(frame, 0, seed, n), over = h > c ? h - c : 0;
    tag->state = over < 768 && over * over <= 9 * c ? SELECTED : UNSELECTED;
    tag->cnt = tag->seed = 0;
}

static void refine(Frame *frame) {
    Sampling *tag = &frame->tag;
    uint32_t seed = take_seed(frame), length = take_gamma(frame, MAX_VECTOR_BITS);
    uint32_t slot = slot_of(frame, 1, seed, length);
    if (tag->state != SELECTED || seed != tag->seed++) drop_out(frame);
    for (uint32_t at = 0; at < length && !frame->damaged; at++) {
        if (!take(frame, 1) || tag->state != SELECTED) continue;
        tag->cnt++;
        if (at == slot) tag->state = READY;
    }
}

static void collect(Frame *frame) {
    Sampling *tag = &frame->tag;
    bool asked = is_own(frame, take_id(frame)) && !frame->host->in_round;
    if (tag->state == SELECTED) tag->state = UNSELECTED;
    if (tag->state == READY && asked) tag->countdown = tag->cnt;
}

/* ---- OPT-S */

static unsigned rice_parameter(uint32_t m, uint32_t b, bool orders) {
    static const uint8_t last_block[11] = {0, 0, 0, 1, 3, 4, 5, 7, 8, 10, 11};
    if (orders) return m <= 10 ? last_block[m] : m <= 16 ? 10 : 11;
    /* 4^k <= 6 b (m - b) / m, with no division: 6 b (m - b) has up to 43 bits. */
    uint64_t limit = (uint64_t)(6 * b) * (m - b);
    unsigned k = 0;
    for (uint64_t power = 4 * m; power <= limit; power <<= 2) k++;
    return k;
}

/* Of the m tags whose counter is `cnt`, b go on, or take an order if `orders`. */
static void step(Frame *frame, uint32_t cnt, uint32_t m, uint32_t b, bool orders) {
    Sampling *tag = &frame->tag;
    uint32_t seed = m > 1 ? take_rice(frame, rice_parameter(m, b, orders)) : 0;
    uint32_t number = frame->step++;
    if (!frame->following || tag->cnt != cnt) return;
    uint32_t slot = slot_of(frame, number, seed, m);
    if (slot >= b) {
        tag->cnt += b;
    } else if (orders) {
        tag->cnt += slot + 1;
        tag->state = READY;
        frame->following = false;
    }
}

/* It calls itself at most 10 deep, and only where c is above 64. */
static void order(Frame *frame, uint32_t cnt, uint32_t m) {
    for (; m > 64 && !frame->damaged; cnt += m / 2, m -= m / 2) {
        step(frame, cnt, m, m / 2, false);
        order(frame, cnt, m / 2);
    }
    for (; m > 10 && !frame->damaged; cnt += 8, m -= 8) step(frame, cnt, m, 8, true);
    step(frame, cnt, m, m, true);
}

/* For a Roll, `key` is the new one. */
static void entries(Frame *frame, const uint32_t *key) {
    Sampling *tag = &frame->tag;
    uint32_t id = 0, n = 1, c = 1, before = 0;
    bool followed = false;
    for (unsigned ones = 2; ones < 3 && !frame->damaged;) { /* `ones` is the marker */
        id = ones == 2 ? take_id(frame) : within(frame, id + 1, MAX_ID);
        if (ones > 0) n = take_gamma(frame, MAX_SIZE);
        if (ones > 1) c = take_gamma(frame, MAX_SAMPLE_SIZE);
        uint32_t drawn = c < n ? c : n;
        bool own = is_own(frame, id) && !followed && (key || tag->state == UNACKNOWLEDGED);
        if (own) {
            tag->key = key ? *key : tag->key;
            tag->state = UNSELECTED, tag->cnt = 0, followed = true;
        }
        frame->following = own, frame->step = 0;
        if (drawn < n) step(frame, 0, n, drawn, false);
        order(frame, 0, drawn);
        if (own && key && tag->state == READY) tag->countdown = before + tag->cnt;
        before += drawn;
        for (ones = 0; ones < 3 && take(frame, 1);) ones++;
    }
}

static void recall(Frame *frame, uint32_t key) {
    Sampling *tag = &frame->tag;
    uint32_t calls = take_gamma(frame, 255), width = take_gamma(frame, 32), id = 0;
    for (uint32_t place = 1; place <= calls && !frame->damaged; place++) {
        uint32_t code = take_gamma(frame, 2 * MAX_ID + 1);
        id = within(frame, code & 1 ? id - code / 2 : id + code / 2, MAX_ID);
        uint32_t prefix = take(frame, (unsigned)width);
        if (!is_own(frame, id)) continue;
        tag->key = key, tag->state = UNSELECTED;
        if (!tag->countdown && prefix == key >> (32 - width)) tag->countdown = place;
    }
}

/* ---- Frames and reports */

static unsigned count_down(Sampling *tag) {
    return tag->countdown && !--tag->countdown ? SAMPLING_REPORT : 0;
}

unsigned sampling_receive(Sampling *tag, const SamplingHost *host) {
    Frame frame = {.tag = *tag, .host = host, .crc = 0xFFFF};
    Sampling *next = &frame.tag;
    uint32_t code = take(&frame, 4), key = 0;
    if (code < 4 && !frame.damaged && host->next_bit() < 0) /* a QueryRep, of session `code` */
        return code ? 0 : count_down(tag);
    tag->countdown = next->countdown = 0;
    if (code != 0xE || (code = take(&frame, 12)) > RECALL) return 0;

    bool has_nonce = code == SURVEY_START || code == ROLL || code == RECALL;
    if (has_nonce) key = key_of(host, take(&frame, 32));
    switch (code) {
    case SURVEY_START: next->key = key, next->state = UNACKNOWLEDGED; break;
    case COARSE: coarse(&frame); break;
    case REFINE: refine(&frame); break;
    case FINISH: drop_out(&frame); break;
    case COLLECT: collect(&frame); break;
    case SEEDS: entries(&frame, 0); break;
    case ROLL: entries(&frame, &key); break;
    default: recall(&frame, key);
    }
    take(&frame, 16);
    if (frame.damaged || frame.crc != 0x1D0F || host->next_bit() >= 0) return 0;
    *tag = *next;
    return (has_nonce ? SAMPLING_LEAVE_ROUND : 0) | count_down(tag);
}

unsigned sampling_report_words(const SamplingHost *host) {
    return host->user_words > 64 ? 64 : host->user_words - 1u;
}

uint16_t sampling_report_mask(const Sampling *tag) {
    return (uint16_t)(hash(tag->key, 0xFFFFFFFFu) >> 16);
}
