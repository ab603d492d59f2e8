/*
 * Readline's callback interface under a poll loop, so that messages, Ctrl-C and a resized window
 * are all handled between keystrokes. So is Ctrl-Z, which must give the terminal back to the shell.
 */
#include "cli/console/prompt.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "base/text/words.h"
#include "cli/console/libreadline.h"
#include "cli/console/signals.h"
#include "cli/control/lines.h"

enum { HISTORY_LINES = 1000, PIPED_LINE_MAX = 1 << 20 };

struct prompt {
    struct prompt_config config;
    char *text, *history_file;
    bool on_terminal;
    struct lines input; /* when it is no terminal */

    bool editing;
    char *line;
    struct completions completions;
    const char *word; /* being completed */
    VECTOR(char *) matches;
};

/* Readline's callbacks carry no context, and its own state is global too. */
static struct prompt *current;
static struct libreadline lib;

/* Not in the prompt, which may be closed while another thread is still in forward_signal. */
static _Atomic pid_t editing_thread;

bool prompt_is_possible(void)
{
    return isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
}

static char *line_before_cursor(void)
{
    return xasprintf("%.*s", *lib.rl_point, *lib.rl_line_buffer);
}

static void keep_match(struct completions *completions, const char *name)
{
    struct prompt *prompt = CONTAINER_OF(completions, struct prompt, completions);
    if (strncasecmp(name, prompt->word, strlen(prompt->word)) == 0)
        VECTOR_PUSH(&prompt->matches, xstrdup(name));
}

static char *next_match(const char *word, int index)
{
    (void)word;
    (void)index;
    return current->matches.count ? current->matches.items[--current->matches.count] : NULL;
}

static char **complete_word(const char *word, int start, int end)
{
    (void)start;
    (void)end;
    char *line = line_before_cursor();
    current->word = word;
    if (current->config.complete)
        current->config.complete(current->config.context, line, &current->completions);
    free(line);

    /* After a folder's name the path goes on. */
    const char *only = current->matches.count == 1 ? current->matches.items[0] : "";
    if (only[0] && only[strlen(only) - 1] == '/')
        *lib.rl_completion_suppress_append = *lib.rl_completion_suppress_quote = 1;
    *lib.rl_attempted_completion_over = 1;
    return lib.rl_completion_matches(word, next_match);
}

static int answer_question(int count, int key)
{
    char *line = line_before_cursor();
    struct words words;
    bool in_quotes = !words_split(line, &words, NULL);
    words_free(&words);
    if (in_quotes || !current->config.explain) {
        free(line);
        return lib.rl_insert(count, key);
    }
    struct text answer = {0};
    current->config.explain(current->config.context, line, &answer);
    printf("?\n%s", text_string(&answer));
    lib.rl_on_new_line();
    text_free(&answer);
    free(line);
    return 0;
}

static void set_up_readline(struct prompt *prompt)
{
    *lib.rl_readline_name = "grouter";
    *lib.rl_catch_signals = *lib.rl_catch_sigwinch = *lib.rl_change_environment = 0;
    *lib.rl_attempted_completion_function = complete_word;
    *lib.rl_completer_word_break_characters = " \t";
    *lib.rl_completer_quote_characters = "\"";
    lib.rl_initialize();
    /* Pasted lines are commands, each of its own. */
    lib.rl_variable_bind("enable-bracketed-paste", "off");
    lib.rl_bind_key('?', answer_question);
    lib.stifle_history(HISTORY_LINES);
    if (prompt->history_file)
        lib.read_history(prompt->history_file);
}

struct prompt *prompt_open(const struct prompt_config *config)
{
    struct prompt *prompt = current = NEW(struct prompt);
    prompt->config = *config;
    editing_thread = gettid();
    prompt->text = xstrdup(config->text);
    prompt->history_file = config->history_file ? xstrdup(config->history_file) : NULL;
    prompt->completions.offer = keep_match;
    struct error error;
    prompt->on_terminal = prompt_is_possible() && libreadline_load(&lib, &error);
    if (prompt->on_terminal)
        set_up_readline(prompt);
    else if (prompt_is_possible())
        fprintf(stderr, "warning: no prompt and no line editing: %s\n", error.text);
    return prompt;
}

void prompt_set_text(struct prompt *prompt, const char *text)
{
    free(prompt->text);
    prompt->text = xstrdup(text);
}

void prompt_close(struct prompt *prompt)
{
    if (prompt->on_terminal && prompt->history_file)
        lib.history_truncate_file(prompt->history_file, HISTORY_LINES);
    current = NULL;
    text_free(&prompt->input.buffer);
    free(prompt->matches.items);
    free(prompt->history_file);
    free(prompt->text);
    free(prompt);
}

struct lines *prompt_input(struct prompt *prompt)
{
    return &prompt->input;
}

/* Each line goes to the file at once, so that several consoles can share it. */
static void remember(const struct prompt *prompt, const char *line)
{
    HIST_ENTRY *last = lib.history_get(*lib.history_base + *lib.history_length - 1);
    if (!line[strspn(line, " \t")] || (last && strcmp(last->line, line) == 0))
        return;
    lib.add_history(line);
    if (prompt->history_file && lib.append_history(1, prompt->history_file) == ENOENT)
        lib.write_history(prompt->history_file);
}

static void stop_editing(char *line)
{
    lib.rl_callback_handler_remove();
    current->editing = false;
    current->line = line;
    if (line)
        remember(current, line);
    else
        puts("");
}

/* The kernel may give a signal to any thread of a node, but only the editing one can act on it. */
static void forward_signal(int signal)
{
    int interrupted_errno = errno;
    tgkill(getpid(), editing_thread, signal);
    errno = interrupted_errno;
}

static void forward_job_signals(bool forward)
{
    struct sigaction action = {.sa_handler = forward ? forward_signal : SIG_DFL,
                               .sa_flags = SA_RESTART};
    sigaction(SIGTSTP, &action, NULL);
    sigaction(SIGCONT, &action, NULL);
}

/* Returns when the process is continued. */
static void stop_process(void)
{
    sigset_t stop;
    sigemptyset(&stop);
    sigaddset(&stop, SIGTSTP);
    forward_job_signals(false);
    raise(SIGTSTP);
    pthread_sigmask(SIG_UNBLOCK, &stop, NULL);
    pthread_sigmask(SIG_BLOCK, &stop, NULL);
    forward_job_signals(true);
}

static void handle_signal(struct prompt *prompt, int signal)
{
    if (signal == SIGTSTP || signal == SIGCONT) {
        /* The shell sets the terminal its own way while we are stopped, and writes on it. */
        lib.rl_cleanup_after_signal();
        if (signal == SIGTSTP)
            stop_process();
        lib.rl_reset_after_signal();
        lib.rl_clear_visible_line();
        lib.rl_forced_update_display();
    } else if (signal == SIGWINCH) {
        lib.rl_resize_terminal();
    } else if (signal == SIGINT) {
        lib.rl_callback_sigcleanup();
        lib.rl_free_line_state();
        *lib.rl_point = *lib.rl_end;
        lib.rl_redisplay();
        lib.rl_callback_handler_remove();
        puts("^C");
        lib.rl_callback_handler_install(prompt->text, stop_editing);
    }
}

enum { FROM_INPUT, FROM_BACKGROUND, FROM_SIGNALS, SOURCE_COUNT };

/* False if the background has ended the input. */
static bool await_sources(struct prompt *prompt, int signals, struct pollfd *sources)
{
    const struct prompt_config *config = &prompt->config;
    sources[FROM_INPUT] = (struct pollfd){STDIN_FILENO, POLLIN};
    sources[FROM_BACKGROUND] = (struct pollfd){config->background ? config->fd : -1, POLLIN};
    sources[FROM_SIGNALS] = (struct pollfd){signals, POLLIN};
    fflush(stdout);
    poll(sources, SOURCE_COUNT, -1);
    return !config->background || !sources[FROM_BACKGROUND].revents ||
           config->background(config->context);
}

static char *read_edited(struct prompt *prompt)
{
    struct signal_catcher signals;
    signals_catch(&signals, (const int[]){SIGINT, SIGWINCH, SIGTSTP, SIGCONT, 0});
    forward_job_signals(true);
    prompt->editing = true;
    lib.rl_callback_handler_install(prompt->text, stop_editing);
    while (prompt->editing) {
        struct pollfd sources[SOURCE_COUNT];
        if (!await_sources(prompt, signals.fd, sources) ||
            sources[FROM_INPUT].revents & (POLLHUP | POLLERR | POLLNVAL))
            stop_editing(NULL);
        else if (sources[FROM_SIGNALS].revents)
            handle_signal(prompt, signals_take(&signals));
        else if (sources[FROM_INPUT].revents)
            lib.rl_callback_read_char();
    }
    forward_job_signals(false);
    signals_release(&signals);
    return prompt->line;
}

static char *read_plain(struct prompt *prompt)
{
    const char *line;
    while (!(line = lines_take(&prompt->input)) && !prompt->input.ended) {
        struct pollfd sources[SOURCE_COUNT];
        if (!await_sources(prompt, -1, sources))
            return NULL;
        if (sources[FROM_INPUT].revents)
            lines_fill(&prompt->input, STDIN_FILENO);
        /* Without line ends this is no list of commands. What has come is refused as too long. */
        if (lines_pending(&prompt->input) > PIPED_LINE_MAX)
            prompt->input.ended = true;
    }
    return line ? xstrdup(line) : NULL;
}

char *prompt_read(struct prompt *prompt)
{
    return prompt->on_terminal ? read_edited(prompt) : read_plain(prompt);
}

void prompt_print(struct prompt *prompt, const char *line)
{
    if (prompt->editing)
        lib.rl_clear_visible_line();
    puts(line);
    if (prompt->editing)
        lib.rl_forced_update_display();
    fflush(stdout);
}
