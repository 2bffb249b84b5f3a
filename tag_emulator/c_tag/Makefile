# make            the tag as a program for this computer:  optc conformance --link exec:./tag
# make sanitized  the same, under the address and undefined-behaviour sanitizers
# make uno        the sketch for an Arduino Uno or Nano, as uno.elf and uno.hex
# make upload     puts that on a board:                    make upload PORT=/dev/ttyACM0
# make simulate   runs it on simavr's Uno instead, and prints the --link value
# make cortex-m0  the tag as a library, to link with a port of your own
#
# On Debian or Ubuntu, these need:
#   uno        gcc-avr avr-libc arduino-core-avr
#   upload     avrdude
#   simulate   libsimavr-dev libelf-dev
#   cortex-m0  gcc-arm-none-eabi libnewlib-dev

SOURCES := air.c hash.c gen2.c sampling.c tag.c lines.c
HEADERS := $(wildcard *.h)
SKETCH := $(wildcard *.ino)
WARNINGS := -Wall -Wextra -Werror
STRICT := -std=c99 -pedantic -Wshadow $(WARNINGS) -I.
CFLAGS ?= -O2

.PHONY: sanitized uno upload simulate cortex-m0 clean

# ---- This computer

tag: $(SOURCES) ports/host.c $(HEADERS)
	$(CC) $(STRICT) $(CFLAGS) -o $@ $(SOURCES) ports/host.c

sanitized: tag-sanitized
tag-sanitized: $(SOURCES) ports/host.c $(HEADERS)
	$(CC) $(STRICT) -g -fsanitize=address,undefined -fno-sanitize-recover=all -o $@ $(SOURCES) ports/host.c

# ---- Arduino Uno, with Arduino's own core

ARDUINO ?= /usr/share/arduino/hardware/arduino/avr
PORT ?= /dev/ttyACM0
CORE := $(ARDUINO)/cores/arduino
CORE_FILES := $(notdir $(wildcard $(CORE)/*.c $(CORE)/*.cpp $(CORE)/*.S))
AVR := -mmcu=atmega328p -Os -flto -ffunction-sections -fdata-sections
AVR_CORE := $(AVR) -DF_CPU=16000000L -DARDUINO=10807 -DARDUINO_AVR_UNO -DARDUINO_ARCH_AVR \
  -I$(CORE) -I$(ARDUINO)/variants/standard
AVR_CXX := -std=gnu++11 -fno-exceptions -fno-threadsafe-statics

uno: uno.hex
uno.hex: uno.elf
	avr-objcopy -O ihex -R .eeprom $< $@
	avr-size $<

uno.elf: build/uno/sketch.o $(SOURCES:%.c=build/uno/%.o) build/core.a
	avr-gcc $(AVR) -Wl,--gc-sections -o $@ $^

build/uno/sketch.o: $(SKETCH) $(HEADERS) | build
	avr-g++ $(AVR_CORE) $(AVR_CXX) $(WARNINGS) -x c++ -c -o $@ $<
build/uno/%.o: %.c $(HEADERS) | build
	avr-gcc $(AVR) $(STRICT) -c -o $@ $<

build/core.a: $(CORE_FILES:%=build/core/%.o)
	avr-gcc-ar rcs $@ $^
# The core needs DECIMAL_DIG, which Debian's avr-g++ does not define.
build/core/%.cpp.o: $(CORE)/%.cpp | build
	avr-g++ $(AVR_CORE) $(AVR_CXX) -DDECIMAL_DIG=__DECIMAL_DIG__ -c -o $@ $<
build/core/%.o: $(CORE)/% | build
	avr-gcc $(AVR_CORE) -std=gnu11 -c -o $@ $<

upload: uno.hex
	avrdude -p atmega328p -c arduino -P $(PORT) -b 115200 -D -U flash:w:uno.hex:i

simulate: simulated-uno uno.elf
	@./simulated-uno uno.elf
simulated-uno: ports/simulated_uno.c
	$(CC) $(WARNINGS) $(CFLAGS) -o $@ $< -lsimavr

# ---- Cortex-M0

cortex-m0: libtag-cortex-m0.a
libtag-cortex-m0.a: $(SOURCES:%.c=build/cortex-m0/%.o)
	arm-none-eabi-ar rcs $@ $^
	arm-none-eabi-size -t $@
build/cortex-m0/%.o: %.c $(HEADERS) | build
	arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -Os $(STRICT) -c -o $@ $<

build:
	mkdir -p build/uno build/core build/cortex-m0

clean:
	rm -rf build tag tag-sanitized uno.elf uno.hex simulated-uno libtag-cortex-m0.a
