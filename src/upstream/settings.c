#include "upstream/settings.h"

struct phrase upstream_format_address(const struct upstream_settings *settings)
{
    if (transport_is_serial(settings->transport))
        return phrase_format("%s", settings->serial.path);
    return phrase_format(strchr(settings->host, ':') ? "[%s]:%u" : "%s:%u", settings->host,
                         settings->port);
}

bool upstreams_share_link(const struct upstream_settings *a, const struct upstream_settings *b)
{
    return strcmp(a->name, b->name) == 0 && a->transport == b->transport &&
           strcmp(a->host, b->host) == 0 && a->port == b->port &&
           serial_settings_are_same(&a->serial, &b->serial) &&
           a->checks_transaction == b->checks_transaction;
}
