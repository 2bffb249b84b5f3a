/* Gives frames to sampling.c on a bare Cortex-M0. A trace shows which functions run. */
#include <stddef.h>

#include "sampling.h"

typedef struct {
    uint16_t epc[31], epc_words, category_id;
    const char *frames[4];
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

static int next_bit(void) { return *arriving ? *arriving++ - '0' : -1; }

__attribute__((noipa)) void replies(uint16_t mask) { (void)mask; }
__attribute__((noipa)) void keeps_silent(void) {}

void reset(void) {
    for (const Run *run = RUNS; run < RUNS + sizeof RUNS / sizeof *RUNS; run++) {
        uint16_t user[3] = {run->category_id};
        SamplingHost host = {run->epc, user, run->epc_words, 3, false, false, next_bit};
        Sampling tag = {0};
        for (const char *const *frame = run->frames; *frame; frame++) {
            arriving = *frame;
            if (sampling_receive(&tag, &host) & SAMPLING_REPORT) replies(sampling_report_mask(&tag));
            else keeps_silent();
        }
    }
    *(volatile uint32_t *)0xE000ED0C = 0x05FA0004; /* a reset, which ends QEMU */
    for (;;) {
    }
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {stack_end, reset};
