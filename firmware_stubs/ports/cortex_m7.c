/* A bare Cortex-M7 on Arm's MPS2 board with the AN500 image, as QEMU emulates it. There is no heap. */
#include <string.h>

#include "board.h"
#include "relnav.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_INTERRUPT_CLEAR REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define WATCHDOG_LOAD REGISTER(0x40008000)
#define WATCHDOG_CONTROL REGISTER(0x40008008)
#define WATCHDOG_CLEAR REGISTER(0x4000800C)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define INTERRUPT_ENABLE REGISTER(0xE000E100)
#define RESET_CONTROL REGISTER(0xE000ED0C)
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)

enum { CLOCK_HZ = 25000000, BAUD = 115200, WATCHDOG_S = 70 };
enum { TX_FULL = 1, RX_FULL = 2, TX_INTERRUPT = 1, RX_INTERRUPT = 2 };

/* The core sends at most 10,240 bytes in a cycle, and the line brings at most 11,520 in its second. Each ring has
   the next power of two, which leaves room for the answers to commands. */
#ifndef RING_BYTES
#define RING_BYTES 16384
#endif

static const uint32_t STACK_PAINT = 0xA5A5A5A5u;

/* The PSRAM stands in for non-volatile memory: a reset leaves it alone. */
static struct {
    uint32_t realtime; /* 1 for real time. It stands in for a jumper. */
    uint32_t stack_peak_bytes;
    uint32_t newest;
    uint32_t lengths[2];
    uint8_t slots[2][RELNAV_MAX_FRAME_BYTES];
} *const kept = (void *)0x60000000;

/* The UART holds one byte each way, so its interrupts have to move them while a cycle runs. */
static volatile struct {
    uint32_t written, read;
    uint8_t bytes[RING_BYTES];
} input, output;

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_start[], stack_end[];
int main(int argc, char **argv);

/* In real time a byte that finds the ring full is lost, as a real line would overrun it. In lockstep it is left
   in the UART, where an emulator holds back the rest. */
static void take_uart_input(void) {
    UART_INTERRUPT_CLEAR = RX_INTERRUPT;
    while (UART_STATE & RX_FULL) {
        bool has_room = input.written - input.read < RING_BYTES;
        if (!has_room && kept->realtime != 1) return;
        uint8_t byte = (uint8_t)UART_DATA;
        if (has_room) input.bytes[input.written++ % RING_BYTES] = byte;
    }
}

static void give_uart_output(void) {
    UART_INTERRUPT_CLEAR = TX_INTERRUPT;
    while (!(UART_STATE & TX_FULL) && output.read != output.written) UART_DATA = output.bytes[output.read++ % RING_BYTES];
}

static void wake(void) { /* The tick's only job is to end a wait for interrupts. */ }

static void restart(void) {
    RESET_CONTROL = 0x05FA0004;
    for (;;) continue;
}

void start(void) {
    COPROCESSOR_ACCESS |= 0xFu << 20; /* The floating-point unit. */
    __asm__ volatile("dsb\n isb");
    memcpy(data_start, data_image, (size_t)(data_end - data_start) * sizeof(uint32_t));
    memset(bss_start, 0, (size_t)(bss_end - bss_start) * sizeof(uint32_t));
    for (volatile uint32_t *word = stack_start; (uintptr_t)word < (uintptr_t)stack_end - 256; word++) {
        *word = STACK_PAINT;
    }
    main(0, NULL);
    restart();
}

/* The watchdog's first time-out is the non-maskable interrupt, which restarts like any fault. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[17])(void);
} VECTORS = {stack_end, {start, restart, restart, restart, restart, restart,
                         [14] = wake, [15] = take_uart_input, [16] = give_uart_output}};

bool board_init(int argc, char **argv) {
    (void)argc, (void)argv;
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    SYSTICK_RELOAD = CLOCK_HZ / 1000 - 1;
    SYSTICK_CONTROL = 7;
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = 0xF; /* Transmit and receive, each with its interrupt. */
    INTERRUPT_ENABLE = 3;
    if (kept->realtime != 1) return false;
    WATCHDOG_LOAD = (uint32_t)CLOCK_HZ * WATCHDOG_S; /* Longer than the longest cycle. */
    WATCHDOG_CONTROL = 3;
    return true;
}

/* The timer wraps after 172 s. The main loop asks far more often. */
int64_t board_clock_ns(void) {
    static int64_t ticks;
    ticks += (uint32_t)(~TIMER_VALUE - (uint32_t)ticks);
    return ticks * (1000000000 / CLOCK_HZ);
}

int board_read(uint8_t *bytes, size_t room, int64_t deadline_ns) {
    size_t count = 0;
    __asm__ volatile("cpsid i" ::: "memory");
    take_uart_input(); /* A byte that found the ring full raises no second interrupt. */
    if (input.written == input.read && deadline_ns - board_clock_ns() > 1500000) __asm__ volatile("wfi");
    __asm__ volatile("cpsie i" ::: "memory");
    while (count < room && input.read != input.written) {
        bytes[count++] = input.bytes[input.read % RING_BYTES];
        input.read++;
    }
    return (int)count;
}

static void start_output(void) {
    __asm__ volatile("cpsid i" ::: "memory");
    give_uart_output();
    __asm__ volatile("cpsie i" ::: "memory");
}

/* Only the checkpoint that it resumes from outgrows the ring. The wait is then bounded, since a UART without flow
   control takes every byte in its own time, whether or not anyone listens. */
size_t board_write(const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        while (output.written - output.read == RING_BYTES) start_output();
        output.bytes[output.written % RING_BYTES] = bytes[i];
        output.written++;
    }
    if (count > 0) start_output();
    return 0;
}

void board_feed_watchdog(void) { WATCHDOG_CLEAR = 1; }

uint8_t *board_draft(void) { return kept->slots[~kept->newest & 1]; }

void board_store(const uint8_t *bytes, size_t count) {
    (void)bytes; /* They are in the older slot already. */
    const uint32_t *untouched = stack_start;
    uint32_t older = ~kept->newest & 1;
    kept->lengths[older] = count;
    __asm__ volatile("dsb" ::: "memory");
    kept->newest = older;
    while (untouched < stack_end && *untouched == STACK_PAINT) untouched++;
    kept->stack_peak_bytes = (uint32_t)(stack_end - untouched) * sizeof(uint32_t);
}

const uint8_t *board_stored(int age, size_t *count) {
    uint32_t slot = (kept->newest ^ (uint32_t)age) & 1;
    *count = kept->lengths[slot] <= sizeof kept->slots[slot] ? kept->lengths[slot] : 0;
    return kept->slots[slot];
}
