from fsw.wire import tick_frame
from gse.link.uart import Uart

TICKS = [tick_frame(time_ns) for time_ns in range(1, 4)]


def carried(uart, burst, output_bytes):
    cycles = []

    def run_cycle(read, tick_ns):
        cycles.append((tick_ns, read))
        return bytes(output_bytes)

    uart.carry(burst, run_cycle)
    return cycles


def test_what_arrives_during_a_cycle_and_its_output_is_kept_up_to_the_buffers_size():
    """At 100,000 baud, the cycle's millisecond is 10 bytes."""
    uart, filler = Uart(30, 100_000), bytes(range(1, 100)) + b"\0"
    cycles = carried(uart, TICKS[0] + filler + TICKS[1], output_bytes=60)
    assert cycles == [(1, TICKS[0]), (2, filler[:30] + filler[70:] + TICKS[1])]
    assert uart.lost_bytes == 40


def test_a_tick_that_was_cut_is_never_waited_for():
    uart = Uart(5, 100_000)
    assert carried(uart, TICKS[0] + TICKS[1], output_bytes=60) == [(1, TICKS[0])]
    assert carried(uart, b"\0" + TICKS[2], output_bytes=60) == [(3, TICKS[1][:5] + b"\0" + TICKS[2])]
