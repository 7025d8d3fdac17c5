# The firmware: one main loop and the library, for each processor. The Makefile includes this.

FIRMWARE := build/fsw-host build/fsw-aarch64 build/fsw-armv7 build/fsw-cortex-m7.elf
STUBS := firmware_stubs
LOOP := $(STUBS)/main.c
LINUX := $(LOOP) $(STUBS)/ports/linux.c $(STUBS)/ports/linux_line.c $(STUBS)/ports/linux_watchdog.c
HEADERS := $(wildcard $(STUBS)/*.h $(STUBS)/*/*.h)
STRICT := -std=gnu11 -O2 -Wall -Wextra -Werror -I$(STUBS) $(LIBRARY_INCLUDES) -Wl,--gc-sections

compiler_host = $(cc_host) $(flags_host)
compiler_host-O0 = $(cc_host-O0) $(flags_host-O0)
compiler_aarch64 := $(cc_aarch64) $(flags_aarch64) -static
compiler_armv7 := $(cc_armv7) $(flags_armv7) -static
compiler_armv6 := $(cc_armv6) $(flags_armv6) -static
compiler_cortex-m7 := $(cc_cortex-m7) $(flags_cortex-m7)

.PHONY: firmware
firmware: $(FIRMWARE)

VISION_C := build/c/fsw/vision/_vision.c
.PRECIOUS: build/vision-%.o
build/vision-%.o: $(BUILT) build/python-headers/Python.h
	$(compiler_$*) $(EXACT) -Ifsw/vision -w -DNDEBUG -Ibuild/python-headers -c $(VISION_C) -o $@

# The second has rings that are too small, so that a trial can show that it would notice a loss.
build/fsw-cortex-m7-small.elf: STRICT += -DRING_BYTES=64
build/fsw-cortex-m7.elf build/fsw-cortex-m7-small.elf: $(LOOP) $(STUBS)/ports/cortex_m7.c build/lib-cortex-m7/librelnav.a $(STUBS)/ports/cortex_m7.ld $(HEADERS)
	$(compiler_cortex-m7) $(EXACT) $(STRICT) -nostartfiles -T $(filter %.ld,$^) $(filter %.c %.a,$^) -o $@

build/fsw-%: $(LINUX) build/lib-%/librelnav.a $(HEADERS)
	$(compiler_$*) $(EXACT) $(STRICT) $(filter %.c %.a,$^) -lm -o $@

# Needs Debian 12, with gcc-aarch64-linux-gnu and qemu-user-static.
.PHONY: selftest-aarch64
selftest-aarch64: $(BUILT)
	bash tests/firmware/selftest_aarch64.sh $(EXACT) $(CORE_C)
