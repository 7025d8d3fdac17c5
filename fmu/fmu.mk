# The library as a co-simulation unit, for FMI 3 and for FMI 2. The Makefile includes this.

# `make fmu VEHICLE=cubesat-12u`, or a vehicle's file, gives the start values of the vehicle's parameters.
VEHICLE :=
FMU := build/relnav.fmu
FMU_PARTS := build/fmu-parts
FMU_SOURCES := fmu/unit.c fmu/step.c fmu/exchange.c fmu/snapshot.c $(FMU_PARTS)/tables.c

# The standard's headers come with FMPy. FMI 2 names a platform by its word size alone.
FMI_HEADERS = $(shell $(BIN)/python -c 'from importlib.util import find_spec; print(find_spec("fmpy").submodule_search_locations[0])')/c-code
PROCESSOR = $(patsubst i%86,x86,$(patsubst arm%,aarch32,$(firstword $(subst -, ,$(MACHINE)))))
fmi3_platform = $(PROCESSOR)-linux
fmi2_platform = linux$(if $(findstring 64,$(PROCESSOR)),64,32)

# The arguments are the version of FMI and the archive to write.
define pack_fmu
	mkdir -p $(FMU_PARTS)/$(1)/binaries/$($(1)_platform)
	$(CC) $(PEDANTIC) $(EXACT) $(LIBRARY_INCLUDES) -Ifmu -I$(FMU_PARTS) -isystem '$(FMI_HEADERS)' \
	    -shared -fPIC -fvisibility=hidden -Wl,--exclude-libs=ALL,--no-undefined,--gc-sections \
	    $(wildcard fmu/$(1)*.c) $(FMU_SOURCES) $< -lm -o $(FMU_PARTS)/$(1)/binaries/$($(1)_platform)/relnav.so
	$(BIN)/python -m zipfile --create '$(2)' $(FMU_PARTS)/$(1)/modelDescription.xml $(FMU_PARTS)/$(1)/binaries
endef

.PHONY: fmu
fmu: build/lib-$(CC_BUILD)/librelnav.a
	$(if $(PIC),,$(error an FMU needs a compiler for Linux, and $(CC) is for $(MACHINE)))
	rm -rf $(FMU_PARTS)
	$(BIN)/python -m fmu $(FMU_PARTS) '$(VEHICLE)'
	$(call pack_fmu,fmi3,$(FMU))
	$(call pack_fmu,fmi2,$(basename $(FMU))-fmi2.fmu)
