/* A plug-in that goes wrong on request. */
#include <grouter/plugin.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define EDITION 1

struct faulty {
    int64_t level;
    char word[8];
};

static void follow_pointer(struct gr_plugin *plugin, void *context)
{
    (void)plugin;
    printf("about to crash\n");
    *(volatile int *)context = 1;
}

static int descend(volatile const char *above, int64_t depth)
{
    volatile char room[256] = {*above};
    return depth ? descend(room, depth - 1) + room[0] : 0;
}

static bool run_fail(struct gr_plugin *plugin, struct gr_call *call)
{
    if (gr_arg_given(call, "abort"))
        abort();
    if (gr_arg_given(call, "exit"))
        exit(3);
    if (gr_arg_given(call, "jump")) {
        void (*volatile nowhere)(void) = (void (*)(void))0x10;
        nowhere();
    }
    if (gr_arg_given(call, "recurse"))
        return descend("", INT32_MAX);
    gr_timer_start(gr_timer_new(plugin, follow_pointer, NULL), 0, 0);
    return true;
}

/* Takes as long as the file exists. Both calls share a line, so a debugger always stops there. */
static bool run_hang(struct gr_plugin *plugin, struct gr_call *call)
{
    (void)plugin;
    for (const char *path = gr_arg_text(call, "FILE"); access(path, F_OK) == 0; usleep(10000))
        continue;
    return true;
}

static bool run_talk(struct gr_plugin *plugin, struct gr_call *call)
{
    (void)call;
    printf("printed on %s\033[2J\n", gr_node_name(plugin));
    for (int line = 0; line < 100; line++)
        gr_log(plugin, "line %d", line);
    return true;
}

static bool run_keep(struct gr_plugin *plugin, struct gr_call *call)
{
    struct faulty *faulty = gr_state(plugin);
    const char *word = gr_arg_text(call, "WORD");
    memcpy(faulty->word, word, strlen(word));
    return true;
}

static bool run_level(struct gr_plugin *plugin, struct gr_call *call)
{
    struct faulty *faulty = gr_state(plugin);
    faulty->level = gr_arg_number(call, "N", faulty->level);
    gr_reply_number(call, "level", faulty->level);
    gr_reply_number(call, "edition", EDITION);
    return true;
}

static void write_config(struct gr_plugin *plugin, struct gr_text *out)
{
    const struct faulty *faulty = gr_state(plugin);
    gr_print(out, "faulty level %d\n", (int)faulty->level);
}

static const struct gr_command commands[] = {
    {"faulty segfault|abort|exit|jump|recurse", "End the node.", run_fail},
    {"faulty hang FILE", "Get stuck.", run_hang, GR_ARGUMENTS({"FILE", GR_WORD, "a path"})},
    {"faulty talk", "Say a lot.", run_talk},
    {"faulty keep WORD", "Overflow.", run_keep, GR_ARGUMENTS({"WORD", GR_WORD, "any"})},
    {"faulty level [N]", "Keep a number.", run_level, GR_ARGUMENTS({"N", GR_NUMBER, "any", 0, 9})},
    {0},
};

GR_PLUGIN(.name = "faulty", .summary = "Faults", .state_size = sizeof(struct faulty),
          .commands = commands, .write_config = write_config);
