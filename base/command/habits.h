/*
 * The spellings that people bring from Linux and Windows, such as `ping -c 3` and `ip route`. Each
 * stands for one of our commands, so there is no second implementation of anything.
 */
#pragma once

/* The line in our own words, to be freed; NULL if it begins like none of these commands. */
char *habits_translate(const char *line);
