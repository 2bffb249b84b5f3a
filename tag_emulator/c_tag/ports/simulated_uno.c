/* Runs a program on simavr's ATmega328P at 16 MHz, with its UART on a new pty.
 *
 *     ./simulated-uno uno.elf       prints the --link value, and runs until Ctrl-C
 *     ./simulated-uno uno.elf -     uses standard input and output instead
 *
 * Bytes reach the chip at its baud rate whether or not the program keeps up, as they do on a wire.
 * At the end it prints the cycles spent on lines, and how much RAM was never touched.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define CLOCK_HZ 16000000
#define SLICE_CYCLES 500 /* between two looks at the port; a byte takes 1,360 */
#define REST_MS 5
#define RAM_START 0x100
#define PAINT 0xA5

static avr_t *avr;
static int from_host = STDIN_FILENO, to_host = STDOUT_FILENO;
static uint8_t input[256];
static ssize_t input_taken, input_count;
static bool uart_is_full, resting;
static volatile sig_atomic_t stopped;

static void fail(const char *what) {
    perror(what);
    exit(1);
}

static void on_signal(int number) { stopped = number; }

static void on_output(avr_irq_t *irq, uint32_t value, void *unused) {
    (void)irq, (void)unused;
    uint8_t byte = (uint8_t)value;
    /* With nobody reading the pty the byte is lost, as on a wire. */
    resting = write(to_host, &byte, 1) != 1 || byte == '\n';
}

/* simavr queues the bytes that are still on the wire, and says when that queue is full. */
static void on_queue(avr_irq_t *irq, uint32_t value, void *is_full) {
    (void)irq, (void)value;
    uart_is_full = is_full != NULL;
}

static avr_irq_t *uart(int signal_number) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), signal_number);
}

static void quiet_logger(avr_t *chip, const int level, const char *format, va_list arguments) {
    (void)chip;
    if (level == LOG_ERROR) vfprintf(stderr, format, arguments);
}

static void start_chip(const char *path) {
    static elf_firmware_t firmware;
    uint32_t no_flags = 0; /* or simavr would print what the UART sends, and sleep when polled */
    avr_global_logger_set(quiet_logger);
    if (elf_read_firmware(path, &firmware)) fail(path);
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = CLOCK_HZ;
    memset(avr->data + RAM_START, PAINT, avr->ramend + 1u - RAM_START);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_output, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), on_queue, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), on_queue, &uart_is_full);
}

static void open_pty(void) {
    struct termios settings;
    from_host = to_host = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (to_host < 0 || grantpt(to_host) || unlockpt(to_host)) fail("pty");
    /* The other end stays open here too, or ours would fail between two clients. */
    int theirs = open(ptsname(to_host), O_RDWR | O_NOCTTY);
    if (theirs < 0 || tcgetattr(theirs, &settings)) fail("pty");
    cfmakeraw(&settings);
    tcsetattr(theirs, TCSANOW, &settings);
    dprintf(STDOUT_FILENO, "line:%s\n", ptsname(to_host));
}

static void run_for(avr_cycle_count_t cycles) {
    for (avr_cycle_count_t end = avr->cycle + cycles; avr->cycle < end && !stopped;) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) stopped = true;
    }
}

/* Returns the longest stretch of RAM that still has its paint, which lies below the stack. */
static unsigned untouched_bytes(void) {
    unsigned longest = 0, length = 0;
    for (unsigned at = RAM_START; at <= avr->ramend; at++) {
        length = avr->data[at] == PAINT ? length + 1 : 0;
        if (length > longest) longest = length;
    }
    return longest;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        fprintf(stderr, "usage: %s PROGRAM.elf [-]\n", argv[0]);
        return 2;
    }
    start_chip(argv[1]);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    if (argc == 2) open_pty();
    run_for(CLOCK_HZ / 100); /* for the program to turn its UART on */

    unsigned long long busy_cycles = 0;
    for (resting = true; !stopped;) {
        /* Between an answer and the next line, the chip runs no faster than a real one. */
        struct pollfd port = {.fd = from_host, .events = POLLIN};
        if (input_taken == input_count && poll(&port, 1, resting ? REST_MS : 0) > 0) {
            input_taken = 0;
            input_count = read(from_host, input, sizeof input);
            if (input_count <= 0) break;
        }
        for (; input_taken < input_count && !uart_is_full; resting = false)
            avr_raise_irq(uart(UART_IRQ_INPUT), input[input_taken++]);
        if (!resting) busy_cycles += SLICE_CYCLES;
        run_for(resting ? CLOCK_HZ / 1000 * REST_MS : SLICE_CYCLES);
    }
    fprintf(stderr, "%llu cycles spent on lines; %u bytes of RAM never touched\n",
            busy_cycles, untouched_bytes());
    return avr->state == cpu_Crashed;
}
