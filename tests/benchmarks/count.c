/* Feeds standard input to the core under callgrind, and dumps the count at the end of each major cycle. */
#include <stdio.h>
#include <stdlib.h>
#include <valgrind/callgrind.h>

#include "relnav.h"

int main(int argc, char **argv) {
    static uint64_t memory[RELNAV_CORE_BYTES / 8];
    static uint8_t uplink[1 << 25];
    size_t size = fread(uplink, 1, sizeof uplink, stdin), taken = 0;
    uint32_t major_cycles = (uint32_t)atoi(argv[argc - 1]);
    void *core = relnav_init(memory, sizeof memory);
    const uint8_t *output;
    CALLGRIND_ZERO_STATS;
    while (taken < size) {
        uint32_t cycle = relnav_cycles(core);
        taken += relnav_receive(core, uplink + taken, size - taken);
        relnav_take_output(core, &output);
        if (relnav_cycles(core) > cycle && cycle % major_cycles == 0) CALLGRIND_DUMP_STATS;
    }
    return 0;
}
