#include "daemon/check_upstreams.h"

#include <stdio.h>

#include "daemon/remote_text.h"
#include "upstream/poll_plan.h"

void check_print_upstream(const struct upstream_settings *settings)
{
    struct phrase address = upstream_format_address(settings);

    printf("upstream %s: %s", settings->name,
           text_excerpt(address.text, strlen(address.text)).text);
    if (transport_is_serial(settings->transport))
        printf(" at %s", serial_settings_format(&settings->serial).text);
    printf("%s; timeout %g s", transport_label(settings->transport),
           usec_to_seconds(settings->timeout));
    if (settings->pause > 0)
        printf("; %g s between requests", usec_to_seconds(settings->pause));
    if (settings->connect_delay > 0)
        printf("; waits %g s after connecting", usec_to_seconds(settings->connect_delay));
    printf("%s%s\n", settings->serial.echo ? "; echoes requests" : "",
           settings->checks_transaction ? "" : "; takes any transaction id");
}

void check_print_remote(const struct remote *remote)
{
    printf("; %s", remote_format(remote).text);
    if (remote->cache > 0)
        printf("; reads are cached for %g s", usec_to_seconds(remote->cache));
}

/* It plays a round in which the device answers everything. */
static void print_round(struct poll_plan *plan)
{
    static const uint8_t zeros[READ_REGISTERS_MAX * REGISTER_SIZE];
    size_t n_reads = poll_plan_count_reads(plan);

    printf("  every %g s, %zu read%s by wire address\n", usec_to_seconds(plan->items->period),
           n_reads, plural(n_reads));
    for (poll_plan_start_round(plan); plan->read.count > 0; poll_plan_take_data(plan, zeros, 0)) {
        enum table_kind table = plan->items[plan->read.start].point->table;

        printf("    %s %s\n", table_short_names[table],
               address_format_range(ADDRESSING_WIRE, table, poll_plan_request(plan)).text);
    }
}

bool check_print_reads(const struct device *device)
{
    size_t count = 0;
    CLEANUP(freep) struct poll_item *items = poll_items_of(device, &count);

    for (size_t first = 0, n_same; items && first < count; first += n_same) {
        CLEANUP(poll_plan_clear) struct poll_plan plan = { 0 };

        n_same = poll_items_count_same_period(items + first, count - first);
        if (!poll_plan_init(&plan, items + first, n_same, device->remote->max_read))
            return false;
        print_round(&plan);
    }
    return items != NULL;
}
