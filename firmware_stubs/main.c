/* The main loop around the flight core, for any board. */
#include "board.h"
#include "relnav_messages.h"

static uint64_t memory[RELNAV_CORE_BYTES / sizeof(uint64_t)];
static void *core;
static uint32_t dropped_bytes;

static uint8_t copy[RELNAV_MAX_FRAME_BYTES]; /* The linker drops it if the port replaces these two. */

__attribute__((weak)) uint8_t *board_draft(void) { return copy; }

__attribute__((weak)) const uint8_t *board_stored(int age, size_t *count) {
    *count = board_load(age, copy, sizeof copy);
    return copy;
}

__attribute__((weak)) bool board_has_store(void) { return true; }

static void send_output(void) {
    const uint8_t *output;
    size_t count = relnav_take_output(core, &output);
    dropped_bytes += (uint32_t)board_write(output, count);
}

static void keep_checkpoint(void) {
    if (!board_has_store()) return;
    uint8_t *checkpoint = board_draft();
    size_t length = relnav_take_checkpoint(core, checkpoint);
    if (length > 0) board_store(checkpoint, length);
}

/* Only a completed cycle feeds the watchdog. A command is stored before its answer leaves. */
static void feed(const uint8_t *bytes, size_t count) {
    while (count > 0) {
        uint32_t cycles = relnav_cycles(core);
        size_t taken = relnav_receive(core, bytes, count);
        if (relnav_cycles(core) == cycles + 1) board_feed_watchdog();
        keep_checkpoint();
        send_output();
        bytes += taken;
        count -= taken;
    }
}

/* A frame starts with one byte of COBS and then the packet's first word, in which no byte is zero. */
static bool starts_with(const uint8_t *frames, size_t length, int identification) {
    return length > 2 && relnav_get_uint16_t(frames + 1) == identification;
}

/* The ground's recording needs the sections that the core has resumed from. They lead the stored bytes. */
static void send_parts(const uint8_t *checkpoint, size_t length) {
    const uint8_t *at = checkpoint, *end = checkpoint + length, *delimiter;
    while (starts_with(at, (size_t)(end - at), RELNAV_CHECKPOINT_PART_ID) && (delimiter = memchr(at, 0, (size_t)(end - at))))
        at = delimiter + 1;
    dropped_bytes += (uint32_t)board_write(checkpoint, (size_t)(at - checkpoint));
}

/* Starts from the newest checkpoint that is whole, or else from the newest that the core can load in part, or
   else from nothing. The core raises an event before the echo of one that is not whole. */
static bool boot(void) {
    const uint8_t *output;
    for (int attempt = 0; attempt < 4; attempt++) {
        size_t stored;
        const uint8_t *checkpoint = board_stored(attempt % 2, &stored);
        if (!(core = relnav_init(memory, sizeof memory))) return false;
        relnav_receive(core, checkpoint, stored);
        size_t length = relnav_take_output(core, &output);
        bool is_echo = length > RELNAV_CHECKPOINT_BYTES; /* A refusal is shorter. */
        if (is_echo && (attempt >= 2 || !starts_with(output, length, RELNAV_EVENT_ID))) {
            send_parts(checkpoint, stored);
            dropped_bytes += (uint32_t)board_write(output, length);
            return true;
        }
    }
    return relnav_init(memory, sizeof memory) != NULL;
}

static void run_timed_cycle(int64_t deadline_ns) {
    uint8_t frame[RELNAV_FRAME_BYTES(RELNAV_TIMING_BYTES)];
    relnav_timing_packet timing;
    int64_t started_ns = board_clock_ns();
    int64_t time_ns = relnav_run_due_cycle(core, started_ns);
    timing.cycle_ns = (uint64_t)(board_clock_ns() - started_ns);
    send_output();
    timing.latency_ns = (uint64_t)(board_clock_ns() - deadline_ns);
    timing.wake_ns = (uint64_t)(started_ns - deadline_ns);
    timing.overruns = relnav_overruns(core);
    timing.dropped_bytes = dropped_bytes;
    size_t length = relnav_encode_timing(frame, sizeof frame, relnav_cycles(core), time_ns, &timing);
    dropped_bytes += (uint32_t)board_write(frame, length);
    board_feed_watchdog();
    keep_checkpoint();
}

int main(int argc, char **argv) {
    static uint8_t input[512];
    bool realtime = board_init(argc, argv);
    if (!boot()) return 1;
    for (;;) {
        int64_t deadline_ns = realtime ? relnav_deadline(core, board_clock_ns()) : BOARD_NO_DEADLINE;
        if (realtime && board_clock_ns() >= deadline_ns) {
            run_timed_cycle(deadline_ns);
            deadline_ns = relnav_deadline(core, board_clock_ns());
        }
        int count = board_read(input, sizeof input, deadline_ns);
        if (count < 0) return 0;
        feed(input, (size_t)count);
    }
}
