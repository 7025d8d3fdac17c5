# The firmware: one main loop and the core's C, for each processor. The Makefile includes this.

FIRMWARE := build/fsw-host build/fsw-aarch64 build/fsw-armv7 build/fsw-cortex-m7.elf
CORE_C := build/c/fsw/core/_core.c
STUBS := firmware_stubs
LOOP := $(STUBS)/main.c $(STUBS)/sensors/framing.c
LINUX := $(LOOP) $(STUBS)/ports/linux.c $(STUBS)/ports/linux_line.c $(STUBS)/ports/linux_watchdog.c
HEADERS := $(wildcard $(STUBS)/*.h $(STUBS)/*/*.h)

# No fused multiply-add, which rounds differently. Sections let the linker drop all that needs Python.
EXACT := -ffp-contract=off -fno-math-errno -ffunction-sections -fdata-sections -Ibuild/generated -Ifsw/core
STRICT := -std=gnu11 -O2 -Wall -Wextra -Werror -I$(STUBS) -Wl,--gc-sections

# The host gets the extension's own flags.
compiler_host = $(CC) $(shell CC='$(CC)' $(BIN)/python -c 'from fsw.codegen.build import *; print(*compiler_flags())')
compiler_host-O0 := $(CC) -O0
compiler_aarch64 := aarch64-linux-gnu-gcc -O3 -static
compiler_armv7 := arm-linux-gnueabihf-gcc -O3 -static
compiler_cortex-m7 := arm-none-eabi-gcc -O2 -fconserve-stack -fcallgraph-info=su -fno-inline-functions-called-once -mcpu=cortex-m7 -mthumb -mfpu=fpv5-d16 -mfloat-abi=hard

.PHONY: firmware
firmware: $(FIRMWARE)

build/python-headers/Python.h: $(STUBS)/pyconfig.h | $(READY)
	rm -rf $(@D) && mkdir -p build
	cp -R "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')" $(@D)
	cp $< $(@D)/ && touch $@

.PRECIOUS: build/core-%.o
build/core-%.o: $(BUILT) build/python-headers/Python.h
	$(compiler_$*) $(EXACT) -w -DNDEBUG -Ibuild/python-headers -c $(CORE_C) -o $@

VISION_C := build/c/fsw/vision/_vision.c
.PRECIOUS: build/vision-%.o
build/vision-%.o: $(BUILT) build/python-headers/Python.h
	$(compiler_$*) $(EXACT) -Ifsw/vision -w -DNDEBUG -Ibuild/python-headers -c $(VISION_C) -o $@

build/fsw-cortex-m7.elf: build/core-cortex-m7.o $(LOOP) $(STUBS)/ports/cortex_m7.c $(STUBS)/ports/cortex_m7.ld $(HEADERS)
	$(compiler_cortex-m7) $(EXACT) $(STRICT) -nostartfiles -T $(filter %.ld,$^) $(filter %.o %.c,$^) -o $@

build/fsw-%: build/core-%.o $(LINUX) $(HEADERS)
	$(compiler_$*) $(EXACT) $(STRICT) $(filter %.o %.c,$^) -lm -o $@

# Needs Debian 12, with gcc-aarch64-linux-gnu and qemu-user-static.
.PHONY: selftest-aarch64
selftest-aarch64: $(BUILT)
	bash tests/firmware/selftest_aarch64.sh $(EXACT) $(CORE_C)
