#include "protocol/failure.h"

#include "protocol/function.h"

enum exception failure_exception(struct failure failure)
{
    if (failure.kind == FAILURE_NONE)
        return EXCEPTION_NONE;
    if (failure.kind == FAILURE_EXCEPTION)
        return (enum exception)failure.detail;
    if (failure.kind < FAILURE_NO_HOST)
        return EXCEPTION_BUSY;
    return failure.kind < FAILURE_WAITED ? EXCEPTION_NO_PATH : EXCEPTION_UNKNOWN_UNIT;
}

struct phrase failure_explain(struct failure failure)
{
    static const char *const reasons[] = {
        [FAILURE_NONE] = "",
        [FAILURE_WITHDRAWN] = "the request was not sent, as the config was reloaded",
        [FAILURE_QUEUE_FULL] = "the request was not sent, as too many requests are waiting",
        [FAILURE_NO_HOST] = "the host name was not found",
        [FAILURE_NO_PORT] = "the serial port is not open",
        [FAILURE_TURNED_AWAY] =
            "the device closes each connection at once; it may have another client already",
        [FAILURE_NOT_READY] = "the request was not sent, as the link was still being set up",
        [FAILURE_BROADCAST_READ] = "unit 0 is a broadcast on a serial line, so it can't be read",
        [FAILURE_WAITED] = "the request was not sent, as it had waited too long for its turn",
        [FAILURE_ABANDONED] = "the request was not sent, as its sender had given up",
        [FAILURE_UNIT_DOWN] =
            "the request was not sent, as the unit has stopped replying; it is tried "
            "again from time to time",
        [FAILURE_TIMEOUT] = "the device did not reply in time",
        [FAILURE_UNFINISHED] = "the device sent only part of a reply",
        [FAILURE_MISMATCH] = "the device's reply does not fit the request",
        [FAILURE_CRC] = "the reply was damaged; check the wiring, baud and parity",
        [FAILURE_HEADER] = "the reply is no Modbus TCP frame; check the upstream's protocol",
        [FAILURE_TRANSACTION_ID] = "the reply has the wrong transaction id; if the device always "
                                   "does that, set check_transaction = false",
        [FAILURE_ECHO] = "the request itself came back; set echo = true",
        [FAILURE_NO_ECHO] = "the request did not come back before the reply; is echo = true right?",
        [FAILURE_CLOSED] = "the link was lost before the device replied",
        [FAILURE_STOPPED] = "a reload or a stop closed the link before the device replied",
    };

    switch (failure.kind) {
    case FAILURE_EXCEPTION:
        return phrase_format("the device answered with exception %02X (%s)", failure.detail,
                             exception_name((uint8_t)failure.detail));
    case FAILURE_NO_CONNECTION:
        return phrase_format("there is no connection: %s", strerror(failure.detail));
    case FAILURE_OTHER_UNIT:
        return phrase_format("the only reply came from unit %d", failure.detail);
    default:
        return phrase_format("%s", reasons[failure.kind]);
    }
}
