#include "api/router.h"

#include "api/body.h"
#include "api/routes/table.h"
#include "map/write/expiry.h"

static bool has_path(const struct route *route, const char *path)
{
    size_t length = strlen(route->path);

    if (route->path[length - 1] == '/')
        return strncmp(path, route->path, length) == 0;
    return strcmp(path, route->path) == 0;
}

static bool takes_parameter(const struct route *route, const char *parameter)
{
    for (const char *const *name = route->parameters; *name; name++) {
        if (strcmp(*name, parameter) == 0)
            return true;
    }
    return false;
}

/* A filter that is misspelt or given twice must not quietly let other things through. */
static bool check_parameters(struct api_request *request, const struct route *route)
{
    const struct evkeyval *parameter;

    TAILQ_FOREACH(parameter, &request->query, next) {
        const char *key = parameter->key;
        if (!takes_parameter(route, key))
            return api_request_fail(request, HTTP_BADREQUEST, "%s takes no parameter \"%s\"",
                                    route->path, text_excerpt(key, strlen(key)).text);
        if (strcmp(key, "point") != 0 && api_request_parameter(request, key) != parameter->value)
            return api_request_fail(request, HTTP_BADREQUEST, "the parameter \"%s\" is given twice",
                                    key);
    }
    return true;
}

static void call_handler(struct api_request *request, const char *path)
{
    struct phrase allowed = { "" };

    for (const struct route *route = routes; route->path; route++) {
        if (!has_path(route, path))
            continue;
        if (route->method == api_request_method(request)) {
            request->tail = path + strlen(route->path);
            if (check_parameters(request, route))
                route->handler(request);
            return;
        }
        phrase_append(&allowed, "%s%s%s", allowed.text[0] ? ", " : "", route->method_name,
                      route->method == EVHTTP_REQ_GET ? ", HEAD" : "");
    }

    if (allowed.text[0] == '\0') {
        api_request_fail(request, HTTP_NOTFOUND, "there is no route %s",
                         text_excerpt(path, strlen(path)).text);
        return;
    }
    evhttp_add_header(evhttp_request_get_output_headers(request->evhttp), "Allow", allowed.text);
    api_request_fail(request, HTTP_BADMETHOD, "this route takes %s", allowed.text);
}

static void answer(struct api_request *request)
{
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request->evhttp));
    bool has_nul = strstr(evhttp_request_get_uri(request->evhttp), "%00") != NULL;
    CLEANUP(freep) char *path = api_request_decode_path(request);

    request->now = clock_now();
    map_expire(request->api->map, request->now);
    if (evhttp_parse_query_str(query ? query : "", &request->query) < 0 || has_nul)
        api_request_fail(request, HTTP_BADREQUEST,
                         "the URL is malformed; a query is NAME=VALUE&NAME=VALUE");
    else if (!path)
        api_request_fail_memory(request);
    else
        call_handler(request, path);
    evhttp_clear_headers(&request->query);
}

void router_serve(struct api_request *request)
{
    body_prepare(request, answer);
}
