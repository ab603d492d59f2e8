/* GNU readline, opened on first use: the nodes of a lab have no terminal, and never need it. */
#pragma once

#include <stdio.h>

#include <readline/history.h>
#include <readline/readline.h>

#include "base/system/library.h"

#define READLINE_SYMBOLS(X)               \
    X(add_history)                        \
    X(append_history)                     \
    X(history_base)                       \
    X(history_get)                        \
    X(history_length)                     \
    X(history_truncate_file)              \
    X(read_history)                       \
    X(rl_attempted_completion_function)   \
    X(rl_attempted_completion_over)       \
    X(rl_bind_key)                        \
    X(rl_callback_handler_install)        \
    X(rl_callback_handler_remove)         \
    X(rl_callback_read_char)              \
    X(rl_callback_sigcleanup)             \
    X(rl_catch_signals)                   \
    X(rl_catch_sigwinch)                  \
    X(rl_change_environment)              \
    X(rl_cleanup_after_signal)            \
    X(rl_clear_visible_line)              \
    X(rl_completer_quote_characters)      \
    X(rl_completer_word_break_characters) \
    X(rl_completion_matches)              \
    X(rl_completion_suppress_append)      \
    X(rl_completion_suppress_quote)       \
    X(rl_end)                             \
    X(rl_forced_update_display)           \
    X(rl_free_line_state)                 \
    X(rl_initialize)                      \
    X(rl_insert)                          \
    X(rl_line_buffer)                     \
    X(rl_on_new_line)                     \
    X(rl_point)                           \
    X(rl_readline_name)                   \
    X(rl_redisplay)                       \
    X(rl_reset_after_signal)              \
    X(rl_resize_terminal)                 \
    X(rl_variable_bind)                   \
    X(stifle_history)                     \
    X(write_history)

/* Pointers to its functions and variables. */
struct libreadline {
#define READLINE_MEMBER(name) LIBRARY_FUNCTION(name);
    READLINE_SYMBOLS(READLINE_MEMBER)
#undef READLINE_MEMBER
};

bool libreadline_load(struct libreadline *lib, struct error *error);
