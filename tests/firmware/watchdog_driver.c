/* Preloaded, this makes the plain file DRIVER_FILE answer as a watchdog whose longest time-out is
   DRIVER_MAX_S. The file logs what the driver is asked, and each sync of a folder. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/watchdog.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static int timeout_s = 15;

int ioctl(int descriptor, unsigned long request, ...) {
    struct stat asked, driver;
    va_list rest;
    va_start(rest, request);
    int *value = va_arg(rest, int *);
    va_end(rest);
    if (fstat(descriptor, &asked) || stat(getenv("DRIVER_FILE"), &driver) || asked.st_ino != driver.st_ino) {
        return (int)syscall(SYS_ioctl, descriptor, request, value);
    }
    switch (request) {
    case WDIOC_GETSUPPORT:
        *(struct watchdog_info *)value = (struct watchdog_info){.options = WDIOF_SETTIMEOUT | WDIOF_MAGICCLOSE};
        return 0;
    case WDIOC_SETTIMEOUT:
        if (*value < 1 || *value > atoi(getenv("DRIVER_MAX_S"))) return errno = EINVAL, -1;
        dprintf(descriptor, "[%d s]", timeout_s = *value);
        return 0;
    case WDIOC_GETTIMEOUT: *value = timeout_s; return 0;
    default: return errno = ENOTTY, -1;
    }
}

int fsync(int descriptor) {
    struct stat synced;
    if (fstat(descriptor, &synced) == 0 && S_ISDIR(synced.st_mode)) {
        int log = open(getenv("DRIVER_FILE"), O_WRONLY | O_APPEND);
        dprintf(log, faccessat(descriptor, "checkpoint.new", F_OK, 0) ? "[synced]" : "[synced too soon]");
        close(log);
    }
    return (int)syscall(SYS_fsync, descriptor);
}
