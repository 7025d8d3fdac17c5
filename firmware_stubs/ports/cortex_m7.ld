/* The regions are the budgets: the link fails if the code or the static data outgrows its own.
   The stack lies lowest, so that an overflow does not spoil the state. A test bounds its depth. */
MEMORY {
    CODE  (rx) : ORIGIN = 0x00000000, LENGTH = 512K
    STACK (rw) : ORIGIN = 0x20000000, LENGTH = 24K
    DATA  (rw) : ORIGIN = 0x20006000, LENGTH = 296K
}
ENTRY(start)
stack_start = ORIGIN(STACK);
stack_end = ORIGIN(STACK) + LENGTH(STACK);

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(8); } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .data : ALIGN(8) { data_start = .; *(.data*) . = ALIGN(8); data_end = .; } > DATA AT > CODE
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(8) { bss_start = .; *(.bss*) *(COMMON) . = ALIGN(8); bss_end = .; } > DATA
}
