// The chip: start-up, and UART0 as standard input and output.
#include <string.h>

#include "py/mphal.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_STARTRX REGISTER(0x40002000)
#define UART_STARTTX REGISTER(0x40002008)
#define UART_RXDRDY REGISTER(0x40002108)
#define UART_TXDRDY REGISTER(0x4000211C)
#define UART_INTENSET REGISTER(0x40002304)
#define UART_ENABLE REGISTER(0x40002500)
#define UART_RXD REGISTER(0x40002518)
#define UART_TXD REGISTER(0x4000251C)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_CLEAR_PENDING REGISTER(0xE000E280)
#define SCB_AIRCR REGISTER(0xE000ED0C)

enum { UART_IRQ = 1 << 2, ON_RXDRDY = 1 << 2, UART_ENABLED = 4, SYSTEM_RESET = 0x05FA0004 };

extern char stack_end[], data_start[], data_end[], data_in_flash[], heap_start[];
void run_python(void);

NORETURN void restart(void) {
    SCB_AIRCR = SYSTEM_RESET;
    for (;;) {
    }
}

void reset(void) {
    memcpy(data_start, data_in_flash, data_end - data_start);
    memset(data_end, 0, heap_start - data_end);
    // The interrupt is never taken. It only ends a WFI, so that an idle board costs no host CPU.
    __asm volatile("cpsid i");
    UART_ENABLE = UART_ENABLED;
    UART_INTENSET = ON_RXDRDY;
    NVIC_ENABLE = UART_IRQ;
    UART_STARTTX = UART_STARTRX = 1;
    run_python();
    restart();
}

// The initial stack pointer, then Reset, NMI and HardFault.
__attribute__((section(".vectors"), used)) static const void *const vectors[] = {
    stack_end, reset, restart, restart,
};

int mp_hal_stdin_rx_chr(void) {
    for (NVIC_CLEAR_PENDING = UART_IRQ; !UART_RXDRDY; NVIC_CLEAR_PENDING = UART_IRQ) {
        __asm volatile("wfi");
    }
    UART_RXDRDY = 0;
    return UART_RXD;
}

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length) {
    for (size_t i = 0; i < length; i++) {
        UART_TXDRDY = 0;
        UART_TXD = (uint8_t)text[i];
        while (!UART_TXDRDY) {
        }
    }
    return length;
}

uintptr_t mp_hal_stdio_poll(uintptr_t flags) {
    return 0;
}
