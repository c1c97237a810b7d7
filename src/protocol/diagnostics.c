#include "protocol/diagnostics.h"

#include "util/bytes.h"

enum {
    EVENT_RESTARTED = 0x00,
    EVENT_RECEIVED = 0x80,
    EVENT_RECEIVED_BROADCAST = 0x40,
    EVENT_FINISHED = 0x40,
    EVENT_FINISHED_REFUSING = 0x01, /* exceptions 1 to 3 */
    EVENT_FINISHED_FAILING = 0x02,  /* exception 4 */
    STATUS_IDLE = 0x0000,
};

static void log_event(struct device_diagnostics *device, unsigned event)
{
    device->log[device->log_end++ % EVENT_LOG_SIZE] = (uint8_t)event;
    if (device->log_length < EVENT_LOG_SIZE)
        device->log_length++;
}

void diagnostics_receive(struct device_diagnostics *device, bool is_broadcast)
{
    device->counts.messages++;
    log_event(device, EVENT_RECEIVED | (is_broadcast ? EVENT_RECEIVED_BROADCAST : 0));
}

static void carry_out(struct device_diagnostics *device, const struct bus_counts *bus,
                      const struct request *request)
{
    if (request->diagnostic == DIAGNOSTIC_CLEAR_OVERRUNS)
        device->counts.bus_at_clear.overruns = bus->overruns;
    else
        device->counts = (struct device_counts){ *bus };

    if (request->diagnostic == DIAGNOSTIC_RESTART) {
        device->log_length =
            be16_read(request->data) == RESTART_CLEARS_LOG ? 0 : device->log_length;
        log_event(device, EVENT_RESTARTED);
    }
}

void diagnostics_finish(struct device_diagnostics *device, const struct bus_counts *bus,
                        const struct request *request, enum exception exception, bool is_answered)
{
    enum layout layout = request ? request->function->layout : LAYOUT_UNSUPPORTED;

    if (!is_answered)
        device->counts.unanswered++;
    if (exception != EXCEPTION_NONE)
        device->counts.exceptions++;
    if (request && layout != LAYOUT_EVENT_COUNT && layout != LAYOUT_EVENT_LOG)
        device->counts.successes++;
    log_event(device,
              EVENT_FINISHED | (exception == EXCEPTION_DEVICE_FAILURE ? EVENT_FINISHED_FAILING
                                : exception != EXCEPTION_NONE         ? EVENT_FINISHED_REFUSING
                                                                      : 0));
    if (layout == LAYOUT_DIAGNOSTICS && request->writes)
        carry_out(device, bus, request);
}

static uint16_t counter(const struct device_counts *counts, const struct bus_counts *bus,
                        enum diagnostic which)
{
    switch (which) {
    case DIAGNOSTIC_BUS_MESSAGES:
        return bus->messages - counts->bus_at_clear.messages;
    case DIAGNOSTIC_BUS_ERRORS:
        return bus->errors - counts->bus_at_clear.errors;
    case DIAGNOSTIC_OVERRUNS:
        return bus->overruns - counts->bus_at_clear.overruns;
    case DIAGNOSTIC_EXCEPTIONS:
        return counts->exceptions;
    case DIAGNOSTIC_MESSAGES:
        return counts->messages;
    case DIAGNOSTIC_UNANSWERED:
        return counts->unanswered;
    default: /* the diagnostic register is unused, and we are never busy and send no NAK */
        return 0;
    }
}

static size_t encode_log(const struct device_diagnostics *device, const struct bus_counts *bus,
                         uint8_t *pdu)
{
    enum {
        HEADER_SIZE = 8
    };

    pdu[1] = (uint8_t)(HEADER_SIZE - 2 + device->log_length);
    be16_write(pdu + 2, STATUS_IDLE);
    be16_write(pdu + 4, device->counts.successes);
    be16_write(pdu + 6, counter(&device->counts, bus, DIAGNOSTIC_BUS_MESSAGES));
    for (unsigned i = 0; i < device->log_length; i++)
        pdu[HEADER_SIZE + i] = device->log[(device->log_end - 1U - i) % EVENT_LOG_SIZE];
    return HEADER_SIZE + (size_t)device->log_length;
}

size_t diagnostics_encode(const struct device_diagnostics *device, const struct bus_counts *bus,
                          const struct request *request, uint8_t pdu[static PDU_SIZE_MAX])
{
    memcpy(pdu, request->pdu, request->pdu_size);
    if (request->function->layout == LAYOUT_EVENT_LOG)
        return encode_log(device, bus, pdu);
    if (request->function->layout == LAYOUT_EVENT_COUNT) {
        be16_write(pdu + 1, STATUS_IDLE);
        be16_write(pdu + 3, device->counts.successes);
        return 5;
    }
    if (request->diagnostic != DIAGNOSTIC_LOOPBACK && !request->writes)
        be16_write(pdu + 3, counter(&device->counts, bus, request->diagnostic));
    return request->pdu_size;
}
