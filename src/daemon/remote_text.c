#include "daemon/remote_text.h"

struct phrase remote_format(const struct remote *remote)
{
    if (!remote)
        return phrase_format("is local");
    if (remote->unit == UNIT_OF_REQUEST)
        return phrase_format("forwards to %s", remote->upstream_name);
    return phrase_format("%s unit %d of %s", remote->is_polled ? "polls" : "forwards to",
                         remote->unit, remote->upstream_name);
}
