/* The flight core's C API. The core allocates nothing and reads no clock, file or random source. */
#ifndef RELNAV_H
#define RELNAV_H

#include <stddef.h>
#include <stdint.h>

#define RELNAV_CORE_BYTES 260864     /* Memory that is enough for a core. */
#define RELNAV_MAX_FRAME_BYTES 40448 /* Room that is enough for any frame, and for all those of a checkpoint. */

#ifdef __cplusplus
extern "C" {
#endif

/* Makes a core in `memory`, aligned to 8 bytes. Returns it, or NULL if `bytes` is too few. */
void *relnav_init(void *memory, size_t bytes);

/* Takes input until it ends or there is output, and returns how many bytes were taken. */
size_t relnav_receive(void *core, const uint8_t *bytes, size_t count);

/* Hands over the output. It stays valid until the next call that takes input or runs a cycle. */
size_t relnav_take_output(void *core, const uint8_t **bytes);

/* Writes a checkpoint not taken before, and returns its length, or 0 if there is none. It is several frames.
   Call it after each relnav_receive, and store the bytes before sending that call's output. To resume,
   give them to relnav_receive. */
size_t relnav_take_checkpoint(void *core, uint8_t *frame);

/* How many cycles have been completed. Feed the watchdog when this changes. */
uint32_t relnav_cycles(const void *core);

/* Real time. `clock_ns` is any monotonic clock. When it reaches the deadline, run the due cycle, which
   returns the time of its tick. Take the output before and after. */
int64_t relnav_deadline(void *core, int64_t clock_ns);
int64_t relnav_run_due_cycle(void *core, int64_t clock_ns);
uint32_t relnav_overruns(const void *core);

/* The core's own framing, on which the library's encoders and decoders are built. It needs no core.
   A frame is at most 2 + size / 254 bytes longer than its packet. */

/* Adds header and CRC to a packet whose payload is in place, and writes its frame. Returns the frame's length,
   or 0 if no packet has this identification. */
size_t relnav_frame_packet(uint8_t *packet, int identification, uint32_t sequence, int64_t time_ns, uint8_t *frame);

/* Decodes a frame, without its final zero, into `packet`, which needs room for `length` bytes. Returns the
   packet's size, or 0 unless its type, length and CRC are right. */
size_t relnav_open_frame(const uint8_t *frame, size_t length, uint8_t *packet);

#ifdef __cplusplus
}
#endif

#endif
