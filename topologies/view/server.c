#include "topologies/view/server.h"

#include <arpa/inet.h>
#include <microhttpd.h>
#include <stdio.h>
#include <strings.h>
#include <sys/random.h>

#include "base/text/json.h"
#include "topologies/view/assets.h"
#include "topologies/view/metrics.h"

enum { TOKEN_LENGTH = 32, CONNECTIONS_MAX = 128, IDLE_SECONDS = 60 };

#define TOKEN_MARK "@TOKEN@"

struct view_server {
    const struct view *view;
    struct MHD_Daemon *daemon;
    char token[TOKEN_LENGTH + 1];
    uint16_t port;
    char *url;
};

struct exchange {
    struct request request;
    const struct view_server *server;
    struct MHD_Connection *connection;
    const char *method, *path;

    unsigned status;
    const char *type;
    struct text body;
};

static const char *query_value(const struct request *request, const char *key)
{
    const struct exchange *exchange = CONTAINER_OF(request, struct exchange, request);
    return MHD_lookup_connection_value(exchange->connection, MHD_GET_ARGUMENT_KIND, key);
}

static const char *header(const struct exchange *exchange, const char *name)
{
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

static void reply_json(struct exchange *exchange, unsigned status, json_t *reply)
{
    exchange->status = status;
    exchange->type = "application/json";
    text_append_json(&exchange->body, reply);
    json_decref(reply);
}

static bool refuse(struct exchange *exchange, unsigned status, const char *reason)
{
    reply_json(exchange, status, json_pack("{so}", "error", json_text(reason)));
    return false;
}

/* Takes the same time however much of a guess is right. */
static bool is_token(const struct view_server *server, const char *text, size_t length)
{
    int difference = 0;
    for (size_t i = 0; i < TOKEN_LENGTH && length == TOKEN_LENGTH; i++)
        difference |= text[i] ^ server->token[i];
    return length == TOKEN_LENGTH && difference == 0;
}

/* Removes a token from the front of the path. */
static bool has_token(struct exchange *exchange)
{
    const char *path = exchange->path, *query = query_value(&exchange->request, "token");
    const char *bearer = header(exchange, "Authorization");
    if (*path == '/' && is_token(exchange->server, path + 1, strcspn(path + 1, "/"))) {
        exchange->path += 1 + TOKEN_LENGTH;
        return true;
    }
    if (bearer && strncasecmp(bearer, "Bearer ", 7) == 0)
        return is_token(exchange->server, bearer + 7, strlen(bearer + 7));
    return query && is_token(exchange->server, query, strlen(query));
}

/* Any port will do, so that an SSH tunnel works. Another name means DNS rebinding. */
static bool is_loopback_host(const char *host)
{
    size_t length = strcspn(host, ":");
    const char *port = host + length + (host[length] == ':');
    return length == strlen("localhost") && !port[strspn(port, "0123456789")] &&
           (strncasecmp(host, "localhost", length) == 0 || strncmp(host, "127.0.0.1", length) == 0);
}

static bool admit(struct exchange *exchange)
{
    const char *host = header(exchange, "Host"), *origin = header(exchange, "Origin");
    if (!host || !is_loopback_host(host))
        return refuse(exchange, MHD_HTTP_FORBIDDEN, "the host must be 127.0.0.1 or localhost");
    if (origin && (!starts_with(origin, "http://") || strcasecmp(origin + 7, host) != 0))
        return refuse(exchange, MHD_HTTP_FORBIDDEN, "pages of other sites may not use this one");
    return has_token(exchange) ||
           refuse(exchange, MHD_HTTP_FORBIDDEN,
                  "the token is missing or old; open the whole address that gtopo view printed");
}

/* A lab of the request's own knows of restarted nodes, and needs no lock. */
static bool open_lab(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    request->lab = lab_open(request->view->topology->name, NULL);
    return (request->lab && request->lab->started == request->view->started) ||
           refuse(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "the lab is down");
}

static void serve_action(struct exchange *exchange, const struct action *action)
{
    if (action->needs_lab && !open_lab(exchange))
        return;
    json_t *reply = action->run(&exchange->request);
    if (reply)
        reply_json(exchange, MHD_HTTP_OK, reply);
    else
        refuse(exchange, MHD_HTTP_BAD_REQUEST, exchange->request.error.text);
}

static void serve_metrics(struct exchange *exchange)
{
    if (!open_lab(exchange))
        return;
    exchange->type = "text/plain; version=0.0.4; charset=utf-8";
    metrics_write(exchange->request.lab, &exchange->body);
}

static void serve_asset(struct exchange *exchange)
{
    const char *name = exchange->path + (*exchange->path == '/');
    const char *text = asset_find(*name ? name : "index.html", &exchange->type);
    if (!text) {
        refuse(exchange, MHD_HTTP_NOT_FOUND, "there is no such page");
        return;
    }
    for (const char *mark; (mark = strstr(text, TOKEN_MARK)); text = mark + strlen(TOKEN_MARK))
        text_printf(&exchange->body, "%.*s%s", (int)(mark - text), text, exchange->server->token);
    text_append(&exchange->body, text);
}

static void serve(struct exchange *exchange)
{
    const struct action *action = action_find(exchange->path);
    if (strcmp(exchange->method, action ? action->method : "GET") != 0)
        refuse(exchange, MHD_HTTP_METHOD_NOT_ALLOWED, "that method is not for this page");
    else if (action)
        serve_action(exchange, action);
    else if (strcmp(exchange->path, "/metrics") == 0)
        serve_metrics(exchange);
    else
        serve_asset(exchange);
}

static enum MHD_Result respond(struct exchange *exchange)
{
    const char *const headers[][2] = {
        {"Content-Type", exchange->type},
        {"Content-Security-Policy",
         "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"},
        {"X-Content-Type-Options", "nosniff"},
        {"Referrer-Policy", "same-origin"},
        {"Cache-Control", "no-store"},
    };
    size_t length = exchange->body.length;
    struct MHD_Response *response =
        MHD_create_response_from_buffer(length, text_take(&exchange->body), MHD_RESPMEM_MUST_FREE);
    if (!response)
        return MHD_NO;
    for (size_t i = 0; i < ARRAY_SIZE(headers); i++)
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    enum MHD_Result queued = MHD_queue_response(exchange->connection, exchange->status, response);
    MHD_destroy_response(response);
    return queued;
}

static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_length, void **state)
{
    (void)version, (void)upload;
    /* Answering before a request has ended would close its connection. No body is ever used. */
    if (!*state || *upload_length) {
        *state = connection;
        *upload_length = 0;
        return MHD_YES;
    }
    const struct view_server *server = context;
    struct exchange exchange = {
        {server->view, query_value}, server, connection, method, path, MHD_HTTP_OK};
    if (admit(&exchange))
        serve(&exchange);
    lab_close(exchange.request.lab);
    return respond(&exchange);
}

static bool make_token(char *token, struct error *error)
{
    uint8_t secret[TOKEN_LENGTH / 2];
    if (getrandom(secret, sizeof secret, 0) != sizeof secret)
        return fail_errno(error, "cannot make a token");
    for (size_t i = 0; i < sizeof secret; i++)
        snprintf(token + 2 * i, 3, "%02x", secret[i]);
    return true;
}

static bool start_daemon(struct view_server *server, uint16_t port, struct error *error)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    server->daemon =
        MHD_start_daemon(MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_ITC,
                         port, NULL, NULL, handle, server, MHD_OPTION_SOCK_ADDR, &address,
                         MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS_MAX,
                         MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_END);
    if (!server->daemon)
        return fail_errno(error, "cannot listen on 127.0.0.1, port %u", port);
    server->port = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_BIND_PORT)->port;
    if (!server->url)
        server->url = xasprintf("http://127.0.0.1:%u/?token=%s", server->port, server->token);
    return true;
}

void view_server_pause(struct view_server *server)
{
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    server->daemon = NULL;
}

bool view_server_resume(struct view_server *server, struct error *error)
{
    return start_daemon(server, server->port, error);
}

struct view_server *view_server_start(const struct view *view, uint16_t port, struct error *error)
{
    struct view_server *server = NEW(struct view_server);
    server->view = view;
    if (make_token(server->token, error) && start_daemon(server, port, error))
        return server;
    free(server);
    return NULL;
}

void view_server_stop(struct view_server *server)
{
    view_server_pause(server);
    free(server->url);
    free(server);
}

const char *view_server_url(const struct view_server *server)
{
    return server->url;
}
