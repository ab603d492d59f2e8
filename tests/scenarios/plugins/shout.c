/* Answers on TCP port 7 in capitals, and can call such a port itself. */
#include <ctype.h>
#include <grouter/plugin.h>

static void shout_back(struct gr_plugin *plugin, struct gr_tcp *tcp)
{
    unsigned char bytes[64];
    (void)plugin;
    for (size_t length; (length = gr_tcp_read(tcp, bytes, sizeof bytes));) {
        for (size_t i = 0; i < length; i++)
            bytes[i] = (unsigned char)toupper(bytes[i]);
        gr_tcp_write(tcp, bytes, length);
    }
    if (gr_tcp_at_end(tcp))
        gr_tcp_close(tcp);
}

static void log_answer(struct gr_plugin *plugin, struct gr_tcp *tcp)
{
    char text[64] = "";
    uint16_t port;
    uint32_t peer = gr_tcp_peer(tcp, &port);
    gr_tcp_read(tcp, text, sizeof text - 1);
    gr_log(plugin, "%s:%u %s %s", gr_ip_word(peer).text, port, (char *)gr_tcp_context(tcp), text);
    gr_tcp_abort(tcp);
}

static void log_failure(struct gr_plugin *plugin, struct gr_tcp *tcp, const char *problem)
{
    gr_log(plugin, "the call failed: %s", problem);
    gr_tcp_close(tcp);
}

static bool run_call(struct gr_plugin *plugin, struct gr_call *call)
{
    struct gr_tcp_handlers handlers = {.readable = log_answer, .ended = log_failure};
    struct gr_tcp *tcp = gr_tcp_connect(plugin, gr_arg_ip(call, "IP"), 7, &handlers);
    if (!tcp)
        return false;
    gr_tcp_set_context(tcp, "says");
    return gr_tcp_write(tcp, "hello", 5) == 5;
}

static const struct gr_command commands[] = {
    {"shout IP", "Call another node.", run_call, GR_ARGUMENTS({"IP", GR_IP, "the node"})},
    {0},
};

static bool start(struct gr_plugin *plugin)
{
    return gr_tcp_listen(plugin, 7, &(struct gr_tcp_handlers){.readable = shout_back});
}

GR_PLUGIN(.name = "shout", .summary = "Capitals", .commands = commands, .start = start);
