/* Opening the device arms it. A plain file takes the feeds, and nothing else. */
#define _GNU_SOURCE
#include "linux_watchdog.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/watchdog.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "board.h"

enum {
    TIMEOUT_S = 70,           /* Longer than the longest cycle. */
    NOTICES_PER_TIMEOUT = 16, /* At most, so that fast cycles do not keep systemd busy. */
};

static int device = -1;
static struct {
    int socket;
    struct sockaddr_un address;
    socklen_t address_bytes;
    int64_t spacing_ns, due_ns;
} systemd = {.socket = -1, .address.sun_family = AF_UNIX};

/* The driver's "magic close". Closed in any other way, as by a crash, it reboots the board. */
static void disarm(void) {
    if (write(device, "V", 1) == 1) close(device);
}

static void stop(int number) {
    disarm();
    signal(number, SIG_DFL);
    raise(number);
}

/* A driver may refuse the time-out, or grant a shorter one. */
static void set_timeout(void) {
    int timeout_s = TIMEOUT_S;
    if (ioctl(device, WDIOC_SETTIMEOUT, &timeout_s) && ioctl(device, WDIOC_GETTIMEOUT, &timeout_s)) {
        fputs("fsw: the watchdog's time-out can be neither set nor read\n", stderr);
    } else if (timeout_s < TIMEOUT_S) {
        fprintf(stderr, "fsw: the watchdog's time-out stays at %d s; a longer cycle reboots the board\n", timeout_s);
    }
}

/* Only if systemd watches this very process, by the rule of sd_watchdog_enabled(3). */
static void find_systemd(void) {
    const char *path = getenv("NOTIFY_SOCKET"), *timeout_us = getenv("WATCHDOG_USEC"), *pid = getenv("WATCHDOG_PID");
    if (!path || !timeout_us || atoll(timeout_us) <= 0 || (pid && atol(pid) != getpid())) return;
    size_t length = strlen(path);
    if ((path[0] != '/' && path[0] != '@') || length >= sizeof systemd.address.sun_path) return;
    memcpy(systemd.address.sun_path, path, length);
    if (path[0] == '@') systemd.address.sun_path[0] = '\0';
    systemd.address_bytes = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    systemd.spacing_ns = atoll(timeout_us) / NOTICES_PER_TIMEOUT * 1000;
    systemd.socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0);
}

static bool notify_systemd(void) {
    static const char NOTICE[] = "WATCHDOG=1";
    if (systemd.socket < 0 || board_clock_ns() < systemd.due_ns) return true;
    const struct sockaddr *address = (const struct sockaddr *)&systemd.address;
    if (sendto(systemd.socket, NOTICE, strlen(NOTICE), 0, address, systemd.address_bytes) < 0) return false;
    systemd.due_ns = board_clock_ns() + systemd.spacing_ns;
    return true;
}

bool watchdog_open(const char *path) {
    struct watchdog_info info;
    find_systemd();
    if (!path) return true;
    if ((device = open(path, O_WRONLY | O_APPEND)) < 0) {
        fprintf(stderr, "fsw: %s: cannot open this watchdog: %s\n", path, strerror(errno));
        return false;
    }
    if (ioctl(device, WDIOC_GETSUPPORT, &info) == 0) {
        atexit(disarm);
        signal(SIGTERM, stop);
        signal(SIGINT, stop);
        set_timeout();
    }
    return true;
}

void board_feed_watchdog(void) {
    static bool was_fed = true;
    bool fed = device < 0 || write(device, ".", 1) == 1;
    fed &= notify_systemd();
    if (was_fed && !fed) fprintf(stderr, "fsw: the watchdog could not be fed: %s\n", strerror(errno));
    was_fed = fed;
}
