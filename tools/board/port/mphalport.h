// No pins; and no byte interrupts the program, since there is no REPL to fall into.
#define mp_hal_pin_obj_t int

static inline void mp_hal_set_interrupt_char(int character) {
    (void)character;
}
