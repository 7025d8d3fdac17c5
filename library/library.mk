# The core as a C library, for each processor. The Makefile includes this.

CORE_C := build/c/fsw/core/_core.c
CORE_HEADERS := fsw/core/relnav.h build/generated/relnav_packets.h
LIBRARY_HEADERS := $(CORE_HEADERS) library/relnav_link.h build/messages/relnav_messages.h
LIBRARY_INCLUDES := -Ilibrary -Ibuild/messages
VERSION := $(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' fsw/__init__.py)
SONAME := librelnav.so.1

# No fused multiply-add, which rounds differently. Sections let the linker drop all that needs Python.
EXACT := -ffp-contract=off -fno-math-errno -ffunction-sections -fdata-sections -Ibuild/generated -Ifsw/core
PEDANTIC := -std=c11 -O2 -Wall -Wextra -Werror -pedantic

# The builds. `host` is that of CC, whichever processor CC compiles for, and gets the extension's own flags.
cc_host = $(CC)
cc_host-O0 = $(CC)
cc_aarch64 := aarch64-linux-gnu-gcc
cc_armv7 := arm-linux-gnueabihf-gcc
cc_armv6 := arm-linux-gnueabi-gcc
cc_cortex-m7 := arm-none-eabi-gcc
flags_host = $(PIC) $(shell CC='$(CC)' $(BIN)/python -c 'from fsw.codegen.build import *; print(*compiler_flags())')
flags_host-O0 := -O0
flags_aarch64 := -O3 -fPIC
flags_armv7 := -O3 -fPIC
flags_armv6 := -O2 -marm -march=armv6+fp -mfloat-abi=softfp
flags_cortex-m7 := -O2 -fconserve-stack -fcallgraph-info=su -fno-inline-functions-called-once -mcpu=cortex-m7 -mthumb -mfpu=fpv5-d16 -mfloat-abi=hard
binutil = $$($(cc_$*) -print-prog-name=$(1))

# A compiler that the firmware uses gives the firmware's own build. A bare processor has no shared libraries.
CC_BUILD := $(firstword $(foreach build,aarch64 armv7 cortex-m7,$(if $(subst $(cc_$(build)),,$(CC)),,$(build))) host)
MACHINE = $(shell $(CC) -dumpmachine)
PIC = $(if $(findstring linux,$(MACHINE)),-fPIC)

# CC may be a cross compiler here, and the Python extensions must still be built for this machine.
ifneq ($(filter library fmu,$(MAKECMDGOALS)),)
unexport CC
endif

.PHONY: library always
.PRECIOUS: build/core-%.o build/lib-%/relnav.o build/lib-%/librelnav.a

# Make then looks at these files' own times, so the core is compiled again only if one of them has changed.
$(CORE_C) build/generated/relnav_packets.h build/generated/relnav_tables.h: $(BUILT) ;

build/messages/relnav_messages.h build/messages/relnav_messages.c &: $(BUILT)
	$(BIN)/python -m fsw.codegen.messages $(@D)

build/python-headers/Python.h: library/pyconfig.h | $(READY)
	rm -rf $(@D) && mkdir -p build
	cp -R "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')" $(@D)
	cp $< $(@D)/ && touch $@

# This file changes when CC does.
build/host-compiler: always
	@mkdir -p $(@D) && echo '$(CC)' | cmp -s - $@ || echo '$(CC)' > $@
build/core-host.o build/core-host-O0.o: build/host-compiler

build/core-%.o: $(CORE_C) $(CORE_HEADERS) build/generated/relnav_tables.h fsw/codegen/build.py build/python-headers/Python.h
	$(cc_$*) $(flags_$*) $(EXACT) -w -DNDEBUG -Ibuild/python-headers -c $< -o $@

# A partial link keeps what the C API reaches, which leaves out the Python face and all that it refers to.
CORE_API = $(shell sed -n 's/^[a-z].*\(relnav_[a-z_]*\)[^a-z_].*;$$/\1/p' fsw/core/relnav.h)
build/lib-%/relnav.o: build/core-%.o
	mkdir -p $(@D)
	$(cc_$*) -r -nostdlib -Wl,--gc-sections $(CORE_API:%=-Wl,--undefined=%) $< -o $@.whole
	$(call binutil,objcopy) --strip-unneeded --wildcard --keep-global-symbol='relnav_*' $@.whole $@
	rm $@.whole

build/lib-%/librelnav.a: build/lib-%/relnav.o library/link.c build/messages/relnav_messages.c $(LIBRARY_HEADERS)
	$(cc_$*) $(flags_$*) $(EXACT) $(PEDANTIC) $(LIBRARY_INCLUDES) -c library/link.c -o $(@D)/link.o
	$(cc_$*) $(flags_$*) $(EXACT) $(PEDANTIC) $(LIBRARY_INCLUDES) -c build/messages/relnav_messages.c -o $(@D)/messages.o
	rm -f $@ && $(call binutil,ar) rcsD $@ $< $(@D)/link.o $(@D)/messages.o

build/lib-%/$(SONAME): build/lib-%/librelnav.a library/relnav.map
	$(cc_$*) -shared -Wl,-soname,$(SONAME),--version-script=library/relnav.map,--no-undefined,--gc-sections \
	    -Wl,--whole-archive $< -Wl,--no-whole-archive -lm -o $@

# The folder is filled afresh each time, so that it holds nothing from another compiler.
LIBRARY := build/librelnav
library: build/lib-$(CC_BUILD)/librelnav.a $(if $(PIC),build/lib-$(CC_BUILD)/$(SONAME))
	rm -f $(LIBRARY)/lib/librelnav.*
	mkdir -p $(LIBRARY)/include $(LIBRARY)/lib/pkgconfig
	cp $(LIBRARY_HEADERS) $(LIBRARY)/include
	cp $^ $(LIBRARY)/lib
	$(if $(PIC),ln -s $(SONAME) $(LIBRARY)/lib/librelnav.so)
	sed 's/@VERSION@/$(VERSION)/' library/relnav.pc.in > $(LIBRARY)/lib/pkgconfig/relnav.pc
