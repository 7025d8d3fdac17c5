/* What the main loop needs of a board. A port is one file that defines these. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BOARD_NO_DEADLINE INT64_MAX

/* Sets the board up. Returns true if its own timer is to drive the cycle, and false for lockstep. */
bool board_init(int argc, char **argv);

/* A monotonic clock. */
int64_t board_clock_ns(void);

/* Waits for input, but not past the deadline. Returns the count, or -1 if the input has ended for good. */
int board_read(uint8_t *bytes, size_t room, int64_t deadline_ns);

/* Returns how many of the bytes had to be dropped, which in lockstep happens only on a dead link. */
size_t board_write(const uint8_t *bytes, size_t count);

void board_feed_watchdog(void);

/* Keeps this checkpoint and the one before, so that one of them is whole whenever the power fails. */
void board_store(const uint8_t *bytes, size_t count);

/* A port may define this to say that board_store would keep nothing. No checkpoint is then framed for it. */
bool board_has_store(void);

/* Reads the newest checkpoint (age 0) or the one before (age 1). Returns its length, or 0. */
size_t board_load(int age, uint8_t *bytes, size_t room);

/* A store that is mapped into memory may define these two in place of board_load. The main loop then keeps no
   copy of a checkpoint in RAM. The first is where the next one is written before board_store is called, which
   must not be the newest's place. The second returns what board_load would read, and sets its length. */
uint8_t *board_draft(void);
const uint8_t *board_stored(int age, size_t *count);

#endif
