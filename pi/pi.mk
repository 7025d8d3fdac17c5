# The Debian packages of the C firmware, and the emulated Raspberry Pi. The Makefile includes this.

PI := build/pi
EMULATOR := pi/emulator
PI_BOOT := $(PI)/run $(PI)/vmlinuz $(PI)/board.dtb
DEB = build/relnav-fsw_$(VERSION)_$(1).deb

.PHONY: deb pi pi-small pi-trials
deb: $(call DEB,arm64) $(call DEB,armhf)
pi: pi-small $(PI)/initrd $(PI)/c.img $(PI)/python.img
pi-small: $(PI_BOOT) $(PI)/small.initrd

pi-trials: pi deb
	$(BIN)/python -m tests.pi.trials $(TRIALS)

# Debian's armhf needs an ARMv7, and the first Pi Zero has an ARMv6.
$(call DEB,arm64): build/fsw-aarch64
$(call DEB,armhf): build/fsw-armv6
$(call DEB,%): pi/fsw.service $(wildcard pi/debian/*)
	rm -rf $@.tree
	install -D $(filter build/fsw-%,$^) $@.tree/usr/bin/fsw
	install -D -m 644 pi/fsw.service $@.tree/lib/systemd/system/fsw.service
	install -D -t $@.tree/DEBIAN pi/debian/postinst pi/debian/prerm
	sed 's/@VERSION@/$(VERSION)/; s/@ARCHITECTURE@/$*/' pi/debian/control > $@.tree/DEBIAN/control
	dpkg-deb --root-owner-group -Zxz --build $@.tree $@ > /dev/null
	rm -r $@.tree

$(PI)/run: $(EMULATOR)/run
	install -D $< $@

# Without its Bluetooth node, the device tree leaves the PL011 UART free.
$(PI)/vmlinuz $(PI)/board.dtb &:
	$(EMULATOR)/fetch $(PI)/kernel linux-image-arm64 busybox-static
	cp $(PI)/kernel/usr/lib/linux-image-*/broadcom/bcm2837-rpi-3-b.dtb $(PI)/board.dtb
	fdtput --remove $(PI)/board.dtb /soc/serial@7e201000/bluetooth
	cp $(PI)/kernel/boot/vmlinuz-* $(PI)/vmlinuz

$(PI)/initrd: $(PI)/vmlinuz $(EMULATOR)/init $(EMULATOR)/initramfs
	$(EMULATOR)/initramfs $(PI)/kernel $@

$(PI)/small.initrd: build/fsw-aarch64 $(PI)/vmlinuz $(EMULATOR)/init $(EMULATOR)/initramfs
	install -D $< $@.payload/fsw
	$(EMULATOR)/initramfs $(PI)/kernel $@ $@.payload
	rm -r $@.payload

$(PI)/blank.img: $(EMULATOR)/bootstrap | $(PI)/initrd
	$< $(PI)

# A wheel of the flight side alone, for Debian 12's Python, and the wheels that it needs.
$(PI)/wheels: $(BUILT) pi/flight_wheel.py $(wildcard fsw/*.py fsw/runtime/*.*)
	[ -d $(PI)/headers ] || $(EMULATOR)/fetch $(PI)/headers libpython3.11-dev
	rm -rf $@ $@.new && mkdir $@.new
	$(cc_aarch64) $(flags_aarch64) $(EXACT) -shared -w -DNDEBUG -I$(PI)/headers/usr/include/python3.11 \
	    -idirafter $(PI)/headers/usr/include $(CORE_C) -o $(PI)/_core.so
	$(BIN)/python -m pi.flight_wheel $(PI)/_core.so cp311-cp311-linux_aarch64 $@.new
	$(BIN)/pip download --quiet --disable-pip-version-check --dest $@.new --only-binary :all: --python-version 3.11 \
	    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 construct 'numpy>=2' pyserial
	mv $@.new $@

$(PI)/c.img: $(call DEB,arm64)
$(PI)/python.img: $(PI)/wheels
$(PI)/c.img $(PI)/python.img: $(PI)/%.img: pi/provision pi/fsw.service $(EMULATOR)/card $(PI)/blank.img | $(PI_BOOT)
	rm -rf $@.payload && mkdir $@.payload
	cp pi/provision pi/fsw.service $(filter %.deb,$^) $(addsuffix /*,$(filter %/wheels,$^)) $@.payload
	$(EMULATOR)/card $(PI) $* $@.payload
	rm -r $@.payload
