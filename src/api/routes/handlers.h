/* The handlers that table.c lists, by the file that has them. */
#pragma once

#include "api/request.h"

/* status.c */
void get_status(struct api_request *request);

/* devices.c */
void get_devices(struct api_request *request);

/* clients.c */
void get_clients(struct api_request *request);

/* points.c */
void get_point(struct api_request *request);
void get_points(struct api_request *request);

/* writes.c */
void put_point(struct api_request *request);
void patch_points(struct api_request *request);
void post_points(struct api_request *request);
void delete_retained(struct api_request *request);

/* backup.c */
void get_backup(struct api_request *request);

/* reload.c */
void post_reload(struct api_request *request);

/* events.c */
void get_events(struct api_request *request);

/* trace.c */
void get_trace(struct api_request *request);

/* metrics.c */
void get_metrics(struct api_request *request);
