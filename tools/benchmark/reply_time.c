/* Gives frames to the C tag on a bare Cortex-M0. QEMU's trace shows which functions run. */
#include <stddef.h>

#include "tag.h"

typedef struct {
    uint16_t epc[31], epc_words, category_id;
    const char *frames[6];
} Run;

#include "runs.h"

extern char stack_end[];
static const char *arriving;

/* The compiler calls these for structs. A byte at a time is the slowest that a library would be. */
void *memcpy(void *to, const void *from, size_t count) {
    while (count--) ((char *)to)[count] = ((const char *)from)[count];
    return to;
}

void *memset(void *to, int value, size_t count) {
    while (count--) ((char *)to)[count] = (char)value;
    return to;
}

static int next_bit(void) { return *arriving ? *arriving++ - '0' : FRAME_ENDED; }

__attribute__((noipa)) void replies(bool bit) { (void)bit; }
__attribute__((noipa)) void has_finished(void) {}

void reset(void) {
    for (const Run *run = RUNS; run < RUNS + sizeof RUNS / sizeof *RUNS; run++) {
        uint16_t reserved[4] = {0}, user[3] = {run->category_id};
        uint16_t epc[33] = {0, (uint16_t)(run->epc_words << 11)};
        memcpy(epc + FIRST_EPC_WORD, run->epc, sizeof run->epc);
        Tag tag;
        tag_init(&tag, (Bank[]){{reserved, 4}, {epc, 33}, {NULL, 0}, {user, 3}});
        for (const char *const *frame = run->frames; *frame; frame++) {
            arriving = *frame;
            tag_receive(&tag, next_bit, replies);
            has_finished();
        }
    }
    *(volatile uint32_t *)0xE000ED0C = 0x05FA0004; /* a reset, which ends QEMU */
    for (;;) {
    }
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {stack_end, reset};
