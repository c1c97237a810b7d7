#include "upstream/load.h"

#define TIME_CONSTANT 5.0

/* What a span that has just ended counts for, out of all the past. */
static double weight_of(usec_t span)
{
    return -expm1(-usec_to_seconds(span) / TIME_CONSTANT);
}

void load_update(struct load *load, bool was_busy, usec_t now)
{
    usec_t span = usec_until(now, load->updated);

    load->recent += (was_busy - load->recent) * weight_of(span);
    load->busy += was_busy ? span : 0;
    load->updated += span;
}

double load_share(const struct load *load)
{
    return load->updated > load->since
               ? fmin(1, load->recent / weight_of(load->updated - load->since))
               : 0;
}
