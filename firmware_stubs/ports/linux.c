/* Linux: the options of the fsw command, its clock, its privileges and its store. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "board.h"
#include "linux_line.h"
#include "linux_watchdog.h"

static const char USAGE[] = "usage: %s --port DEVICE|- [--baud N] [--realtime] [--store DIR] [--watchdog DEVICE]\n";
static const char *const STORED[] = {"checkpoint.bin", "checkpoint.previous.bin"};
static const char DRAFT[] = "checkpoint.new";
static int store = -1;

static void warn(const char *what) { fprintf(stderr, "fsw: %s: %s\n", what, strerror(errno)); }

static int open_or_exit(const char *path, int flags) {
    int descriptor = open(path, flags);
    if (descriptor < 0) {
        warn(path);
        exit(2);
    }
    return descriptor;
}

static void claim_realtime(void) {
    struct sched_param priority = {.sched_priority = 49}; /* Just below the kernel's interrupt threads. */
    cpu_set_t allowed, last;
    CPU_ZERO(&allowed);
    CPU_ZERO(&last);
    sched_getaffinity(0, sizeof allowed, &allowed);
    for (int cpu = CPU_SETSIZE - 1; cpu >= 0 && CPU_COUNT(&last) == 0; cpu--) {
        if (CPU_ISSET(cpu, &allowed)) CPU_SET(cpu, &last);
    }
    if (sched_setscheduler(0, SCHED_FIFO, &priority)) warn("running without SCHED_FIFO");
    if (mlockall(MCL_CURRENT | MCL_FUTURE)) warn("running without locked memory");
    if (sched_setaffinity(0, sizeof last, &last)) warn("running without CPU pinning");
}

bool board_init(int argc, char **argv) {
    static const struct option OPTIONS[] = {
        {"port", required_argument, NULL, 'p'},  {"baud", required_argument, NULL, 'b'},
        {"store", required_argument, NULL, 's'}, {"watchdog", required_argument, NULL, 'w'},
        {"realtime", no_argument, NULL, 'r'},    {"help", no_argument, NULL, 'h'},
        {NULL, 0, NULL, 0},
    };
    const char *port = NULL, *baud = "115200", *watchdog = NULL;
    bool realtime = false;
    for (int option; (option = getopt_long(argc, argv, "", OPTIONS, NULL)) != -1;) {
        switch (option) {
        case 'p': port = optarg; break;
        case 'b': baud = optarg; break;
        case 'r': realtime = true; break;
        case 'w': watchdog = optarg; break;
        case 's':
            mkdir(optarg, 0777);
            store = open_or_exit(optarg, O_RDONLY | O_DIRECTORY);
            break;
        default:
            fprintf(option == 'h' ? stdout : stderr, USAGE, argv[0]);
            exit(option == 'h' ? 0 : 2);
        }
    }
    if (!port || optind < argc) {
        fprintf(stderr, USAGE, argv[0]);
        exit(2);
    }
    signal(SIGPIPE, SIG_IGN);
    if (!line_open(port, baud, realtime)) exit(2);
    if (!watchdog_open(watchdog)) exit(2);
    if (realtime) claim_realtime();
    return realtime;
}

int64_t board_clock_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

bool board_has_store(void) { return store >= 0; }

void board_store(const uint8_t *bytes, size_t count) {
    int file = openat(store, DRAFT, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    bool written = file >= 0 && write(file, bytes, count) == (ssize_t)count && fsync(file) == 0;
    if (written) renameat(store, STORED[0], store, STORED[1]);
    /* A rename is on disk only once its folder is. */
    if (!written || renameat(store, DRAFT, store, STORED[0]) || fsync(store)) warn("a checkpoint could not be stored");
    if (file >= 0) close(file);
}

size_t board_load(int age, uint8_t *bytes, size_t room) {
    int file = store < 0 ? -1 : openat(store, STORED[age], O_RDONLY);
    if (file < 0) return 0;
    ssize_t count = read(file, bytes, room);
    close(file);
    return count > 0 ? (size_t)count : 0;
}
