#include "net/serial/timing.h"

enum {
    FAST_BAUD = 19200, /* above it the gap is fixed */
    FAST_GAP_USEC = 1750,
    FIFO_CHARACTERS = 16, /* that a UART may collect before it interrupts */
    ADAPTER_USEC = 40000, /* the commonest USB chip waits 16 ms */
    FRAME_TIMEOUT_USEC = 250000,
};

struct serial_timing serial_timing_of(const struct serial_settings *settings)
{
    unsigned bits = 1 + 8 + (settings->parity != PARITY_NONE ? 1U : 0U) + settings->stop_bits;
    usec_t character_time = bits * USEC_PER_SECOND / settings->baud + 1;

    return (struct serial_timing){
        .character_time = character_time,
        .gap = settings->baud > FAST_BAUD ? FAST_GAP_USEC : character_time * 7 / 2,
        .adapter_delay = ADAPTER_USEC + FIFO_CHARACTERS * character_time,
        .frame_timeout = FRAME_TIMEOUT_USEC + FIFO_CHARACTERS * character_time,
    };
}
