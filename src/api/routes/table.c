#include "api/routes/table.h"

#include "api/routes/handlers.h"

#define METHOD(name) .method = EVHTTP_REQ_##name, .method_name = #name

const struct route routes[] = {
    { METHOD(GET), .path = "/v1/status", .handler = get_status },
    { METHOD(GET), .path = "/v1/devices", .handler = get_devices },
    { METHOD(GET), .path = "/v1/clients", .handler = get_clients },
    { METHOD(GET), .path = "/v1/points", .handler = get_points,
      .parameters = { "point", "device" } },
    { METHOD(PATCH), .path = "/v1/points", .handler = patch_points, .parameters = { "values" } },
    { METHOD(POST), .path = "/v1/points", .handler = post_points, .parameters = { "values" } },
    { METHOD(GET), .path = "/v1/points/", .handler = get_point },
    { METHOD(PUT), .path = "/v1/points/", .handler = put_point, .parameters = { "values" } },
    { METHOD(DELETE), .path = "/v1/retained/", .handler = delete_retained },
    { METHOD(GET), .path = "/v1/backup", .handler = get_backup },
    { METHOD(POST), .path = "/v1/reload", .handler = post_reload },
    { METHOD(GET), .path = "/v1/events", .handler = get_events,
      .parameters = { "point", "device", "current" } },
    { METHOD(GET), .path = "/v1/trace", .handler = get_trace,
      .parameters = { "client", "device", "exceptions", "rate", "polls" } },
    { METHOD(GET), .path = "/metrics", .handler = get_metrics },
    { .path = NULL },
};
