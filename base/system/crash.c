/* The reports are written without malloc and without stdio's locks, which the crash may hold. */
#include "base/system/crash.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define CRASHED "crashed with "
#define STUCK "warning: stuck for "
#define FRAME "  #"
#define IN_PLUGIN " in the plug-in "
#define IN_ACTIVITY ", in its "

enum { FRAMES_MAX = 32, LINE_MAX_LENGTH = 512, STACK_SIZE = 128 * 1024, PATIENCE_SECONDS = 10 };

static const int fatal_signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};

/* A signal handler is given no context, so these cannot hang from a node. */
static _Thread_local const struct suspect *running;
static struct {
    bool started;
    volatile sig_atomic_t signal;
    struct sigaction earlier[ARRAY_SIZE(fatal_signals)];
    char stack[STACK_SIZE]; /* for when the real one has overflowed */
} process;

const struct suspect *crash_suspect(const struct suspect *suspect)
{
    const struct suspect *previous = running;
    running = suspect;
    return previous;
}

static void PRINTF_LIKE(2) say(const struct suspect *suspect, const char *format, ...)
{
    char line[LINE_MAX_LENGTH];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line - 1, format, arguments);
    va_end(arguments);
    size_t length = strlen(line);
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)line[i] < ' ')
            line[i] = '?';
    line[length++] = '\n';

    int other = suspect && suspect->log_path
                    ? open(suspect->log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600)
                    : -1;
    if (other >= 0) {
        (void)!write(other, line, length);
        close(other);
    }
    (void)!write(STDERR_FILENO, line, length);
}

static void say_cause(const char *cause, const char *meaning)
{
    if (running)
        say(running, CRASHED "%s (%s)" IN_PLUGIN "%s" IN_ACTIVITY "%s", cause, meaning,
            running->name, running->activity);
    else
        say(NULL, CRASHED "%s (%s), not in a plug-in's callback", cause, meaning);
}

static void say_signal(int signal)
{
    say_cause(word_printf("SIG%s", sigabbrev_np(signal)).text, sigdescr_np(signal));
}

/* Asks addr2line, which comes with the compiler, for "FUNCTION at FILE:LINE". */
static void find_line(const char *path, size_t offset, char *line, size_t size)
{
    int ends[2];
    struct word address = word_printf("%#zx", offset);
    if (pipe2(ends, O_CLOEXEC) < 0)
        return;
    pid_t child = _Fork();
    if (child == 0) {
        dup2(ends[1], STDOUT_FILENO);
        close(STDERR_FILENO);
        execlp("addr2line", "addr2line", "-fpse", path, address.text, NULL);
        _exit(EXIT_FAILURE);
    }
    close(ends[1]);
    if (child > 0)
        waitpid(child, NULL, 0);
    ssize_t length = read(ends[0], line, size - 1);
    line[MAX(length, 0)] = '\0';
    line[strcspn(line, "\n")] = '\0';
    close(ends[0]);
}

static void say_frame(int number, const char *address)
{
    Dl_info frame, plugin;
    if (!dladdr(address, &frame)) {
        say(running, FRAME "%d %p", number, (const void *)address);
        return;
    }
    /* A caller's address is that of the instruction after its call. */
    size_t offset = (size_t)(address - (const char *)frame.dli_fbase) - (number > 0);
    bool is_plugin =
        running && dladdr(running->address, &plugin) && plugin.dli_fbase == frame.dli_fbase;
    const char *path = is_plugin ? running->path : frame.dli_fname;
    char line[LINE_MAX_LENGTH / 2] = "";
    if (is_plugin)
        find_line(path, offset, line, sizeof line);
    const char *place = !*line && frame.dli_sname ? frame.dli_sname : line;
    say(running, FRAME "%d %s+%#zx%s%s", number, basename(path), offset, *place ? " " : "", place);
}

static void end_by(int signal, const siginfo_t *info)
{
    for (size_t i = 0; i < ARRAY_SIZE(fatal_signals); i++)
        sigaction(fatal_signals[i], &process.earlier[i], NULL);
    /* A fault happens again when the handler returns. Other signals must be sent again. */
    if (info->si_code <= 0 || signal == SIGTRAP)
        raise(signal);
}

/* False on a processor whose saved registers we cannot read. */
static bool read_program_counter(const ucontext_t *context, void **counter)
{
#if defined(__x86_64__)
    memcpy(counter, &context->uc_mcontext.gregs[REG_RIP], sizeof *counter);
    return true;
#elif defined(__aarch64__)
    memcpy(counter, &context->uc_mcontext.pc, sizeof *counter);
    return true;
#else
    (void)context, (void)counter;
    return false;
#endif
}

/* Without a program counter, it starts with the signal handler's own frames. */
static void say_backtrace(const ucontext_t *context)
{
    void *interrupted, *frames[FRAMES_MAX];
    int said = 0, next = 0;
    /* This comes first, since after a jump to a bad address `backtrace` may crash as well. */
    if (read_program_counter(context, &interrupted))
        say_frame(said++, interrupted);
    int count = backtrace(frames, FRAMES_MAX);
    while (said && next < count && frames[next++] != interrupted)
        continue;
    while (next < count)
        say_frame(said++, frames[next++]);
}

static void crashed(int signal, siginfo_t *info, void *context)
{
    /* The second time, the backtrace itself has met the damage. */
    if (!process.signal) {
        process.signal = signal;
        alarm(PATIENCE_SECONDS);
        say_signal(signal);
        say_backtrace(context);
        alarm(0);
    }
    say_signal(process.signal);
    end_by(signal, info);
}

static void exited(void)
{
    if (running)
        say_cause("exit", "it was called");
}

static void sanitizer_ended(void)
{
    if (process.signal)
        say_signal(process.signal);
    else if (running)
        say_cause("sanitizer", "see its report above");
}

void crash_reports_start(void)
{
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE)
        sigaltstack(&(stack_t){.ss_sp = process.stack, .ss_size = sizeof process.stack}, NULL);
    struct sigaction action = {.sa_sigaction = crashed,
                               .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    for (size_t i = 0; i < ARRAY_SIZE(fatal_signals); i++)
        sigaction(fatal_signals[i], &action, &process.earlier[i]);
    atexit(exited);

    void (*on_death)(void (*)(void));
    *(void **)&on_death = dlsym(RTLD_DEFAULT, "__sanitizer_set_death_callback");
    if (on_death)
        on_death(sanitizer_ended);
    process.started = true;
}

bool crash_reports_started(void)
{
    return process.started;
}

void crash_prepare_backtrace(void)
{
    void *frame;
    backtrace(&frame, 1);
}

void crash_report_stuck(const struct suspect *suspect, unsigned seconds)
{
    say(suspect, STUCK "%u s" IN_PLUGIN "%s" IN_ACTIVITY "%s; commands and protocols wait for it",
        seconds, suspect->name, suspect->activity);
}

/* The last, but for those of a backtrace that did not reach its end. */
static const char *last_report(const char *log)
{
    const char *end = log + strlen(log);
    for (;;) {
        const char *newline = memrchr(log, '\n', (size_t)(end - log));
        if (!newline || !starts_with(newline + 1, FRAME))
            return newline ? newline + 1 : log;
        end = newline;
    }
}

struct trouble crash_read_log(const char *log)
{
    struct trouble trouble = {0};
    const char *line = last_report(log);
    if (starts_with(line, CRASHED)) {
        line += strlen(CRASHED);
        trouble.cause = word_printf("%.*s", (int)strcspn(line, " "), line);
    } else if (!starts_with(line, STUCK)) {
        return trouble;
    }
    const char *name = strstr(line, IN_PLUGIN), *end = name ? strstr(name, IN_ACTIVITY) : NULL;
    if (end && end >= (name += strlen(IN_PLUGIN)))
        trouble.plugin = word_printf("%.*s", (int)(end - name), name);
    return trouble;
}
