/* What answers each route. */
#pragma once

#include "api/request.h"

/* status.c */
void get_status(struct call *call);
void get_devices(struct call *call);

/* clients.c */
void get_clients(struct call *call);

/* points.c */
void get_point(struct call *call);
void get_points(struct call *call);
void reply_point(struct call *call, struct target target);

/* writes.c */
void put_point(struct call *call);
void patch_points(struct call *call);
void post_points(struct call *call);
void delete_retained(struct call *call);

/* backup.c */
void get_backup(struct call *call);

/* reload.c */
void post_reload(struct call *call);

/* events.c, which must observe the map for as long as the API exists */
void get_events(struct call *call);
void events_observe(struct api *api);

/* trace.c */
void get_trace(struct call *call);

/* metrics.c */
void get_metrics(struct call *call);

/* api.c: all that comes by the `http` listener. The context is the API. */
void api_on_tcp_request(void *context, struct evhttp_request *request);
