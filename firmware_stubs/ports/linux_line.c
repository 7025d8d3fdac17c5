/* A device that dies is opened again. In real time nothing here waits for the other end. */
#define _GNU_SOURCE
#include "linux_line.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "board.h"

enum { NS = 1000000000, REOPEN_NS = NS / 5, FINE_WAIT_NS = NS / 500 };

static const struct {
    const char *name;
    speed_t speed;
} SPEEDS[] = {
    {"9600", B9600},     {"19200", B19200},   {"38400", B38400},     {"57600", B57600},     {"115200", B115200},
    {"230400", B230400}, {"460800", B460800}, {"921600", B921600}, {"1000000", B1000000}, {"2000000", B2000000},
    {"3000000", B3000000},
};

static struct {
    const char *device; /* NULL for the standard streams. */
    speed_t speed;
    bool realtime, ended;
    int source, sink; /* Negative while the line is down. */
    int64_t reopen_ns;
    size_t queued;
    uint8_t queue[1 << 16];
} line;

/* Input that lockstep has read ahead. Real time reads none, so that a cycle never waits behind it. */
static struct {
    size_t taken, count;
    uint8_t bytes[1 << 16];
} ahead;

static bool open_device(void) {
    struct termios settings;
    int descriptor = open(line.device, O_RDWR | O_NOCTTY | O_NONBLOCK);
    line.reopen_ns = board_clock_ns() + REOPEN_NS;
    if (descriptor < 0) return false;
    /* The lock is pyserial's, and comes first so that another user's line is left as it is. */
    bool ready = flock(descriptor, LOCK_EX | LOCK_NB) == 0 && tcgetattr(descriptor, &settings) == 0;
    if (ready) {
        cfmakeraw(&settings);
        settings.c_iflag &= ~(tcflag_t)IXOFF;
        settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CSTOPB | CRTSCTS);
        ready = cfsetspeed(&settings, line.speed) == 0 && tcsetattr(descriptor, TCSANOW, &settings) == 0;
    }
    if (!ready) close(descriptor);
    line.source = line.sink = ready ? descriptor : -1;
    return ready;
}

bool line_open(const char *name, const char *baud, bool realtime) {
    line.realtime = realtime;
    for (size_t i = 0; i < sizeof SPEEDS / sizeof *SPEEDS; i++) {
        if (strcmp(baud, SPEEDS[i].name) == 0) line.speed = SPEEDS[i].speed;
    }
    if (line.speed == 0) {
        fprintf(stderr, "fsw: --baud %s: use a standard rate from 9600 to 3000000\n", baud);
        return false;
    }
    if (strcmp(name, "-") == 0) {
        line.source = STDIN_FILENO;
        line.sink = STDOUT_FILENO;
        return true;
    }
    line.device = name;
    line.source = line.sink = -1;
    if (open_device()) return true;
    bool awaited = realtime && (errno == ENOENT || errno == ENODEV || errno == ENXIO);
    const char *cause = errno == EWOULDBLOCK ? "another program is using it" : strerror(errno);
    fprintf(stderr, "fsw: %s: cannot open this port: %s%s\n", name, cause, awaited ? "; waiting for it" : "");
    return awaited;
}

static void lose_line(void) {
    line.ended = line.device == NULL;
    if (line.device) {
        fputs("fsw: the link is down; reopening it\n", stderr);
        close(line.source);
    }
    line.source = line.sink = -1;
    line.queued = 0;
}

static bool is_passing(ssize_t result) { return result < 0 && (errno == EAGAIN || errno == EINTR); }

static void write_queue(int timeout_ms) {
    struct pollfd sink = {.fd = line.sink, .events = POLLOUT};
    while (line.queued > 0 && poll(&sink, 1, timeout_ms) > 0) {
        /* A pipe that is writable takes PIPE_BUF bytes without blocking. Lockstep may block. */
        ssize_t count = write(line.sink, line.queue, line.realtime && line.queued > PIPE_BUF ? PIPE_BUF : line.queued);
        if (count > 0) {
            line.queued -= (size_t)count;
            memmove(line.queue, line.queue + count, line.queued);
        } else if (!is_passing(count)) {
            lose_line();
        } else if (timeout_ms == 0) {
            return;
        }
    }
}

size_t board_write(const uint8_t *bytes, size_t count) {
    if (!line.realtime && count > sizeof line.queue - line.queued) write_queue(-1);
    if (line.sink < 0 || count > sizeof line.queue - line.queued) return count;
    memcpy(line.queue + line.queued, bytes, count);
    line.queued += count;
    if (line.realtime) write_queue(0);
    return 0;
}

static struct timespec as_timespec(int64_t span_ns) {
    return (struct timespec){.tv_sec = (time_t)(span_ns / NS), .tv_nsec = (long)(span_ns % NS)};
}

/* Waiting on the line is coarse, so it ends a little before the deadline, and the clock does the rest. */
static bool wait_for_input(int64_t deadline_ns) {
    struct pollfd ends[] = {{.fd = line.source, .events = POLLIN}, {.fd = line.queued ? line.sink : -1, .events = POLLOUT}};
    int64_t spare_ns = deadline_ns - FINE_WAIT_NS - board_clock_ns();
    if (spare_ns <= 0) {
        struct timespec deadline = as_timespec(deadline_ns);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
    }
    struct timespec timeout = as_timespec(spare_ns <= 0 ? 0 : spare_ns < REOPEN_NS ? spare_ns : REOPEN_NS);
    return ppoll(ends, 2, &timeout, NULL) > 0 && ends[0].revents;
}

static int read_line(uint8_t *bytes, size_t room, int64_t deadline_ns) {
    write_queue(line.realtime ? 0 : -1);
    if (line.ended) return -1;
    if (line.source < 0 && board_clock_ns() >= line.reopen_ns && open_device()) {
        fputs("fsw: the link is up again\n", stderr);
    }
    if (!wait_for_input(deadline_ns)) return 0;
    ssize_t count = read(line.source, bytes, room);
    if (count <= 0 && !is_passing(count)) lose_line();
    return count > 0 ? (int)count : 0;
}

/* In lockstep the answers to all that has arrived leave together, before the next wait. */
int board_read(uint8_t *bytes, size_t room, int64_t deadline_ns) {
    if (line.realtime) return read_line(bytes, room, deadline_ns);
    if (ahead.taken == ahead.count || line.ended) {
        int count = read_line(ahead.bytes, sizeof ahead.bytes, deadline_ns);
        if (count <= 0) return count;
        ahead.taken = 0;
        ahead.count = (size_t)count;
    }
    size_t count = ahead.count - ahead.taken < room ? ahead.count - ahead.taken : room;
    memcpy(bytes, ahead.bytes + ahead.taken, count);
    ahead.taken += count;
    return (int)count;
}
