#include "net/settings.h"

#include <termios.h>

const char *const parity_names[] = { "even", "odd", "none", NULL };

bool listeners_have_same_address(const struct listener_settings *a,
                                 const struct listener_settings *b)
{
    if (transport_is_serial(a->transport) || transport_is_serial(b->transport))
        return strcmp(a->serial.path, b->serial.path) == 0;
    return (a->transport == TRANSPORT_UDP) == (b->transport == TRANSPORT_UDP) &&
           endpoint_equals(&a->endpoint, &b->endpoint);
}

bool serial_settings_are_same(const struct serial_settings *a, const struct serial_settings *b)
{
    return strcmp(a->path, b->path) == 0 && a->baud == b->baud && a->stop_bits == b->stop_bits &&
           a->parity == b->parity && a->rs485 == b->rs485 && a->echo == b->echo;
}

unsigned baud_to_speed(unsigned baud)
{
    static const unsigned speeds[][2] = {
        { 300, B300 },       { 600, B600 },       { 1200, B1200 },     { 2400, B2400 },
        { 4800, B4800 },     { 9600, B9600 },     { 19200, B19200 },   { 38400, B38400 },
        { 57600, B57600 },   { 115200, B115200 }, { 230400, B230400 }, { 460800, B460800 },
        { 921600, B921600 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(speeds); i++) {
        if (speeds[i][0] == baud)
            return speeds[i][1];
    }
    return 0;
}

struct phrase serial_settings_format(const struct serial_settings *settings)
{
    static const char parity_letters[] = "EON";

    return phrase_format("%u 8%c%u", settings->baud, parity_letters[settings->parity],
                         settings->stop_bits);
}
