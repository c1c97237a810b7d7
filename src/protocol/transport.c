#include "protocol/transport.h"

#include <stddef.h>

const char *const transport_names[] = { "tcp", "tls", "rtu-over-tcp", "udp", "rtu", NULL };

const char *transport_label(enum transport transport)
{
    static const char *const labels[] = { "", " (TLS)", " (RTU over TCP)", " (UDP)", " (RTU)" };

    return labels[transport];
}
