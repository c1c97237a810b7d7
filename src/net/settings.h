/* One listener, as the config gives it and the server takes it. */
#pragma once

#include "protocol/transport.h"
#include "util/endpoint.h"
#include "util/usec.h"

enum {
    MODBUS_TCP_PORT = 502
};

enum parity {
    PARITY_EVEN,
    PARITY_ODD,
    PARITY_NONE,
};

/* As the config has them, and ended by NULL. */
extern const char *const parity_names[];

enum tls_file {
    TLS_CERTIFICATE,
    TLS_PRIVATE_KEY,
    TLS_CLIENT_CA,
    TLS_CRL, /* the only optional one */
    TLS_FILE_COUNT,
};

enum {
    SERIAL_PATH_MAX = 200
};

struct serial_settings {
    char path[SERIAL_PATH_MAX + 1];
    unsigned baud;
    unsigned stop_bits;
    enum parity parity;
    bool rs485;
    bool echo;
};

struct tls_context;

struct listener_settings {
    struct endpoint endpoint;
    enum transport transport;
    char *name; /* may be NULL */
    struct serial_settings serial;
    usec_t
        reply_delay; /* of a serial line; unlike `serial`, it can change while the port is open */
    char *files[TLS_FILE_COUNT];
    char *location;          /* "FILE:LINE"; NULL unless the config gives it */
    struct tls_context *tls; /* made from the files, after the config has been read */
};

/* The same path, or the same address and port for the same kind of socket. */
bool listeners_have_same_address(const struct listener_settings *a,
                                 const struct listener_settings *b);

bool serial_settings_are_same(const struct serial_settings *a, const struct serial_settings *b);

/* The termios constant, or 0 if there is none. */
unsigned baud_to_speed(unsigned baud);

/* "19200 8E1" */
struct phrase serial_settings_format(const struct serial_settings *settings);
