/* Linux's watchdog device and systemd's WatchdogSec, which board_feed_watchdog feeds. */
#ifndef LINUX_WATCHDOG_H
#define LINUX_WATCHDOG_H

#include <stdbool.h>

/* Arms the device, unless it is NULL, until a clean stop. Says why and returns false if it cannot. */
bool watchdog_open(const char *device);

#endif
