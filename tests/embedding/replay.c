/* Replays standard input through a core, and writes the downlink to standard output. */
#include <stdio.h>

#include <relnav.h>

int main(void) {
    static uint64_t memory[RELNAV_CORE_BYTES / sizeof(uint64_t)];
    void *core = relnav_init(memory, sizeof memory);
    uint8_t input[1000];
    for (size_t count; (count = fread(input, 1, sizeof input, stdin)) > 0;)
        for (size_t taken = 0; taken < count;) {
            const uint8_t *output;
            taken += relnav_receive(core, input + taken, count - taken);
            size_t length = relnav_take_output(core, &output);
            fwrite(output, 1, length, stdout);
        }
    return 0;
}
