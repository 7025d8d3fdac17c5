/* The Linux port's serial line. It defines board_read and board_write. */
#ifndef LINUX_LINE_H
#define LINUX_LINE_H

#include <stdbool.h>

/* `name` is a device, or - for the standard streams. Says why on standard error if it fails.
   In real time a missing device is no failure: it is opened when it appears. */
bool line_open(const char *name, const char *baud, bool realtime);

#endif
