# MicroPython for QEMU's micro:bit (nRF51: Cortex-M0, 16 kB of RAM).
# tools/board/image.py runs this beside the interpreter's source, with the .mpy files in frozen/.
include ../micropython/py/mkenv.mk
CROSS_COMPILE = arm-none-eabi-
include $(TOP)/py/py.mk

CPU = -mcpu=cortex-m0 -mthumb
CFLAGS += $(CPU) -I. -I$(TOP) -I$(BUILD) -std=gnu99 -O2 -DNDEBUG -Wall
CFLAGS += -ffunction-sections -fdata-sections
LDFLAGS = -nostdlib -T nrf51.ld -Wl,--gc-sections,--wrap=mp_obj_int_binary_op

SRC_C = main.c nrf51.c shared/libc/string0.c shared/runtime/gchelper_generic.c \
	shared/runtime/stdout_helpers.c shared/runtime/sys_stdio_mphal.c
SRC_QSTR += main.c shared/runtime/sys_stdio_mphal.c
OBJ = $(filter-out %/py/map.o,$(PY_CORE_O)) $(addprefix $(BUILD)/, $(SRC_C:.c=.o) small_maps.o)

# Tables of attributes and globals grow in smaller steps, since their slack is much of the heap.
small_maps.c: $(TOP)/py/map.c
	sed 's/17, 23, 29,/14, 16, 18, 19, 20, 22, 24, 26, 29,/' $< > $@

$(BUILD)/shared/libc/string0.o: CFLAGS += -fno-builtin

# Only this last step depends on the Python files, so a change to them compiles no interpreter.
firmware.elf: $(OBJ) nrf51.ld $(wildcard frozen/*.mpy)
	$(PYTHON) $(TOP)/tools/mpy-tool.py -f -mlongint-impl=mpz \
		-q $(BUILD)/genhdr/qstrdefs.preprocessed.h $(sort $(filter %.mpy,$^)) > $(BUILD)/frozen.c
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(BUILD)/frozen.c $(OBJ) -lgcc

include $(TOP)/py/mkrules.mk
